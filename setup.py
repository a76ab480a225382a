"""The parts of the build that pyproject.toml cannot state."""

import runpy
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

ENGINES, GENERATED = Path("cpmonitor/_engines"), Path("build/generated")


def packages(folder: str, name: str) -> list[str]:
    """Every package below a folder, so that a new one cannot miss the wheel."""
    inits = sorted(Path(folder).rglob("__init__.py"))
    return [".".join((name, *init.parent.parts[1:])) for init in inits]


def write(path: Path, lines: list[str]) -> None:
    """An unchanged file keeps its date, and so causes no new compilation."""
    if not path.exists() or path.read_text(encoding="utf-8") != "\n".join(lines) + "\n":
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def write_header(table: Path, prefix: str, name: str) -> str:
    """Write a Python table's numbers as C macros, and declare them to Cython. Return the header's path."""
    macros = [f"/* Written by setup.py from {table.as_posix()}. Edit that file. */", "#pragma once"]
    declarations = [f'cdef extern from "{name}":']
    for key, value in runpy.run_path(str(table)).items():
        if key.isupper() and isinstance(value, tuple):
            macros.append(f"#define {prefix}{key} {{{', '.join(map(repr, value))}}}")
        elif key.isupper():
            # The repr of a float reads back as the same double, in C too.
            macros.append(f"#define {prefix}{key} ({value!r})")
            kind = "const double" if isinstance(value, float) else "enum:" if prefix == "CPM_" else "const long"
            declarations.append(f'    {kind} {key} "{prefix}{key}"')
    write(GENERATED / name, macros)
    write(GENERATED / table.with_suffix(".pxd"), declarations)
    for package in table.parents[:-1]:
        write(GENERATED / package / "__init__.pxd", ["# A package, for cimport."])
    return (GENERATED / name).as_posix()


# Without fused operations that the source does not ask for, every CPU rounds alike.
FLAGS = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden", "-g0"]
kernel = ENGINES / "c"
generated = [
    write_header(ENGINES / "fitted.py", "FITTED_", "fitted.h"),
    write_header(ENGINES / "sizes.py", "CPM_", "sizes.h"),
    write_header(Path("cpmonitor/_online/horizon/fitted.py"), "HORIZON_", "horizon_fitted.h"),
]
native = Extension(
    "cpmonitor._native",
    sources=["cpmonitor/_native.pyx", *sorted(path.as_posix() for path in kernel.rglob("*.c"))],
    depends=sorted(path.as_posix() for path in kernel.rglob("*.h")) + generated,
    include_dirs=[kernel.as_posix(), GENERATED.as_posix()],
    extra_compile_args=FLAGS,
)
# Plain Python files whose types are in a .pxd file beside them. Their annotations are for mypy.
typed = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [path.with_suffix(".py").as_posix()],
        depends=generated,
        include_dirs=[GENERATED.as_posix()],
        extra_compile_args=FLAGS,
    )
    for path in sorted(Path("cpmonitor").rglob("*.pxd"))
]
directives = {"language_level": 3, "annotation_typing": False, "auto_pickle": False}
directives |= {"boundscheck": False, "wraparound": False, "initializedcheck": False, "cpow": True}
readers = [
    Extension(".".join(("cpmonitor", *path.with_suffix("").parts)), [path.as_posix()], extra_compile_args=FLAGS)
    for path in sorted(Path("adapters").rglob("*.pyx"))
]
extensions = cythonize([native, *readers], build_dir="build/cython", include_path=[".", GENERATED.as_posix()])
extensions += cythonize(
    typed, build_dir="build/cython", include_path=[".", GENERATED.as_posix()], compiler_directives=directives
)
for extension in extensions:
    extension.optional = True  # where nothing compiles, Python and NumPy take over

setup(
    ext_modules=extensions,
    packages=packages("cpmonitor", "cpmonitor") + packages("adapters", "cpmonitor.adapters") + ["_cpmonitor_launcher"],
    package_dir={
        "cpmonitor": "cpmonitor",
        "cpmonitor.adapters": "adapters",
        "_cpmonitor_launcher": "adapters/cli/launcher",
    },
    package_data={"": ["py.typed", "*.pyi", "tables/*.json", "files/*"]},
)
