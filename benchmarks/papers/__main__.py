"""Prints every table, and fails if a figure differs without an erratum."""

import itertools
import sys
from collections.abc import Callable, Iterator
from multiprocessing import Pool

from benchmarks.papers import duembgen, erlemann, lombard, macneill, rabou
from benchmarks.papers.cells import Cell
from benchmarks.tables import print_table

#: Each takes whether to do only a quick part.
TABLES: dict[str, Callable[[bool], Iterator[Cell]]] = {
    "Erlemann, moments of Wmax": erlemann.wmax_moments,
    "Erlemann, Table 1": erlemann.table_1,
    "Erlemann, Table 2": erlemann.table_2,
    "Erlemann, Table 3": erlemann.table_3,
    "Lombard, Table 1": lombard.table_1,
    "Lombard, Table 2": lombard.table_2,
    "Lombard, Table 4": lombard.table_4,
    "Lombard, milling": lombard.milling,
    "Dümbgen, Table 2": duembgen.table_2,
    "Rabou, Table 1": rabou.table_1,
    "Rabou, Table 4": rabou.table_4,
    "MacNeill, Table 2": macneill.table_2,
}


def _compute(title: str) -> list[Cell]:
    return list(TABLES[title](False))


def _shown(cell: Cell) -> str:
    mark = "" if cell.agrees else " †" if cell.erratum else " DIFFERS"
    return f"{cell.ours:.{5 if cell.tolerance < 1e-4 else 4 if cell.tolerance < 0.1 else 3}g} ({cell.printed:g}){mark}"


def main() -> None:
    summary = []
    with Pool() as pool:
        for title, cells in zip(TABLES, pool.imap(_compute, TABLES), strict=True):
            rows = ([row, "  ".join(map(_shown, group))] for row, group in itertools.groupby(cells, lambda c: c.row))
            print_table(title, ["", "ours (printed)"], rows)
            errata = [cell.erratum for cell in cells if not cell.agrees]
            for erratum in filter(None, dict.fromkeys(errata)):
                print(f"\n† {erratum}")
            summary.append([title, len(cells) - len(errata), len(errata) - errata.count(""), errata.count("")])
    print_table("Figures", ["table", "agree", "erratum", "differ"], summary)
    sys.exit(any(row[-1] for row in summary))


if __name__ == "__main__":
    main()
