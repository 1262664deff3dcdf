"""What `brakeguard explain` has to say, as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from brakeguard.model.result import Cause, Result

# A whole run has the first four parts, and a moment the last three.
Part = Literal[
    "actions", "close_calls", "driver", "passed_over", "under_way", "objects", "brake_assist"
]


@dataclass(frozen=True)
class Finding:
    """`what` is the action, or the core's reason for none, in a word or two."""

    time_s: float
    what: str
    cause: Cause


@dataclass(frozen=True)
class Account:
    """`result` is that of the open-loop replay. `at_s` is the moment, if it is of one."""

    result: Result
    summary: str
    parts: Mapping[Part, tuple[Finding, ...]]
    at_s: float | None = None
