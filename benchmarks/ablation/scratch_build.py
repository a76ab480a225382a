"""Builds a copy of the package whose compiled code reads the fitted numbers from the environment as it is loaded."""

import compileall
import hashlib
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarks.ablation.numbers import FOLDERS, ROOT, Number, numbers_in

_TOP_FILES = ("setup.py", "pyproject.toml", "MANIFEST.in", "README.md", "LICENSE")


def build(folder: Path) -> tuple[Path, Path]:
    """Return the copy of the sources, and the folder to import from. A build of the same sources is used again."""
    sources, library, stamp = folder / "ablation-sources", folder / "ablation-library", folder / "ablation-digest"
    files = [path for name in FOLDERS for path in sorted((ROOT / name).rglob("*")) if path.is_file()]
    files = [path for path in files if path.suffix not in (".so", ".pyc")] + [ROOT / name for name in _TOP_FILES]
    contents = {path.relative_to(ROOT): path.read_bytes() for path in files}
    digest = hashlib.sha256(repr((contents, sys.version)).encode()).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return sources, library
    stamp.unlink(missing_ok=True)
    for old in (sources, library):
        shutil.rmtree(old, ignore_errors=True)
    for path, content in contents.items():
        (sources / path).parent.mkdir(parents=True, exist_ok=True)
        (sources / path).write_bytes(content)
    command = [sys.executable, "-m", __name__, "--quiet", "build", "--build-lib", str(library)]
    done = subprocess.run(command, cwd=sources, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True)
    if done.returncode:
        raise RuntimeError(f"the scratch build failed:\n{done.stderr.decode()[-4000:]}")
    compileall.compile_dir(library, quiet=1)  # since every move imports it anew
    stamp.write_text(digest)
    return sources, library


def _loader(name: str, targets: dict[str, Number]) -> str:
    reads = (f'if ((text = getenv("{one.variable}"))) {target} = strtod(text, 0);' for target, one in targets.items())
    return f"__attribute__((constructor)) static void load_{name}(void) {{ const char *text; {' '.join(reads)} }}"


def _open_header(header: Path, numbers: list[Number]) -> None:
    """Turn each macro into a variable of the literal's type, so that whole numbers still divide as such."""
    macros = re.findall(r"^#define (\w+) (.*)", header.read_text(encoding="utf-8"), re.MULTILINE)
    lines = ["#pragma once", "#include <stdlib.h>"]
    # setup.py writes one macro for each name, in the file's order.
    for (macro, literal), name in zip(macros, dict.fromkeys(number.name for number in numbers), strict=True):
        entries = [number for number in numbers if number.name == name]
        if literal.startswith("{"):
            lines.append(f"#define {macro} {literal}")
            _open_arrays(macro, entries)
        else:
            lines += [f"static __typeof__({literal}) {macro} = {literal};", _loader(macro, {macro: entries[0]})]
    header.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _open_arrays(macro: str, entries: list[Number]) -> None:
    """A tuple's macro initialises an array, which C allows only from constants. So the array is overwritten."""

    def opened(found: re.Match[str]) -> str:
        kind, array = found.groups()
        targets = {f"{array}[{entry.keys[0]}]": entry for entry in entries}
        return f"static {kind} {array}[] = {macro};\n{_loader(array, targets)}"

    for path in Path("cpmonitor").rglob("*.[ch]"):
        text = path.read_text(encoding="utf-8")
        if uses := len(re.findall(rf"\b{macro}\b", text)):
            text, arrays = re.subn(rf"(?m)^static const (\w+) (\w+)\[\] = {macro};", opened, text)
            if arrays != uses:
                raise RuntimeError(f"{path} uses {macro} other than for a static array, so it cannot be moved")
            path.write_text(text, encoding="utf-8")


def _run_setup() -> None:
    """Run setup.py, and step in after it has written the headers and before it compiles."""
    import setuptools

    compile_all = setuptools.setup

    def setup(**arguments: Any) -> None:
        opened = 0
        for header in Path("build/generated").glob("*.h"):
            if table := re.search(r"from (\S+/fitted\.py)", header.read_text(encoding="utf-8")):
                _open_header(header, numbers_in(Path(), table[1]))
                opened += 1
        if not opened:
            raise RuntimeError("setup.py wrote no header that names a fitted.py")
        for extension in arguments["ext_modules"]:
            extension.optional = False  # the fallback would be so slow that every move seemed to hang
        compile_all(**arguments)

    setuptools.setup = setup
    sys.argv[0] = "setup.py"
    runpy.run_path("setup.py")


if __name__ == "__main__":
    _run_setup()
