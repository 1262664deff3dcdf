"""Where c_core/, firmware/ and hil/ are: bundled in an installed package, or in the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_sources" if (_PACKAGE / "_sources").is_dir() else _PACKAGE.parents[1]

C_CORE = _ROOT / "c_core"
FIRMWARE = _ROOT / "firmware"
HIL = _ROOT / "hil"
