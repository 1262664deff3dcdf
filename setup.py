"""Builds the C extension, and bundles the sources that `flash` and the emulator compile."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithSources(build_py):
    """Copies the folders that lie outside the package to where `brakeguard.sources` looks."""

    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        bundle = Path(self.build_lib, "brakeguard", "_sources")
        shutil.rmtree(bundle, ignore_errors=True)
        skipped = shutil.ignore_patterns("__pycache__", "regression")
        for folder in ("c_core", "firmware", "hil"):
            if Path(folder).is_dir():
                shutil.copytree(folder, bundle / folder, ignore=skipped)


setup(
    cffi_modules=["host/brakeguard/core/build.py:builder"], cmdclass={"build_py": BuildWithSources}
)
