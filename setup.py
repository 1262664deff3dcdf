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
            shutil.copytree(folder, bundle / folder, ignore=skipped)
        shutil.copy("LICENSE", bundle)


setup(
    cffi_modules=["host/brakeguard/core/build.py:builder"],
    cmdclass={"build_py": BuildWithSources},
    # cffi's extension keeps to the stable ABI, so one wheel serves every later Python.
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
