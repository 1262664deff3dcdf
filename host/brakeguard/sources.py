"""Where c_core/, firmware/ and hil/ are: bundled in an installed package, or in the checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
_ROOT = PACKAGE / "_sources" if (PACKAGE / "_sources").is_dir() else PACKAGE.parents[1]

C_CORE = _ROOT / "c_core"
FIRMWARE = _ROOT / "firmware"
HIL = _ROOT / "hil"
LICENSE = _ROOT / "LICENSE"
