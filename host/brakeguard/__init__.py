"""Prototype brake assist and emergency braking: run the core, and judge runs by the UN rules.

The names in `__all__` are the whole public interface; the submodules are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from brakeguard.version import VERSION as __version__

if TYPE_CHECKING:
    from brakeguard.checking import check
    from brakeguard.ecu import Ecu, EcuWarning, Outputs
    from brakeguard.errors import InputError, RigError
    from brakeguard.model.result import Clause, Event, Report, Result
    from brakeguard.model.run import Run
    from brakeguard.readers import read_run
    from brakeguard.replaying import replay
    from brakeguard.simulation import simulate

__all__ = [
    "Clause",
    "Ecu",
    "EcuWarning",
    "Event",
    "InputError",
    "Outputs",
    "Report",
    "Result",
    "RigError",
    "Run",
    "__version__",
    "check",
    "read_run",
    "replay",
    "simulate",
]

# Each name is imported on first use, so that the command line starts without numpy.
_HOMES = {
    "checking": ("check",),
    "ecu": ("Ecu", "EcuWarning", "Outputs"),
    "errors": ("InputError", "RigError"),
    "readers": ("read_run",),
    "replaying": ("replay",),
    "model.result": ("Clause", "Event", "Report", "Result"),
    "model.run": ("Run",),
    "simulation": ("simulate",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
