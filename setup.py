"""Builds the Cython kernel, and installs `encoders/` and `properties/` inside the `kcheck` package."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

MOUNTED = ("encoders", "properties")
DIRECTIVES = {"language_level": 3, "boundscheck": False, "wraparound": False, "cdivision": True}
FLAGS = ["/O2"] if os.name == "nt" else ["-O3", "-g0", "-fno-strict-aliasing"]


def kernel() -> list[Extension]:
    return [
        Extension(".".join(source.with_suffix("").parts), [str(source)], language="c++", extra_compile_args=FLAGS)
        for source in sorted(Path("kcheck").rglob("*.pyx"))
    ]


setup(
    packages=find_packages(include=["kcheck", "kcheck.*"])
    + [f"kcheck.{name}" for folder in MOUNTED for name in find_packages(include=[folder, f"{folder}.*"])],
    package_dir={"kcheck": "kcheck"} | {f"kcheck.{folder}": folder for folder in MOUNTED},
    ext_modules=cythonize(kernel(), build_dir="build/cython", compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
