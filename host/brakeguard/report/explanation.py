"""An account of `brakeguard explain`, as text and as JSON."""

import json
from dataclasses import asdict

from brakeguard.model.account import Account, Part
from brakeguard.report import words
from brakeguard.report.terminal import Terminal

FORMAT = 1

_TITLES: dict[Part, str] = {
    "actions": "What it did",
    "close_calls": "Where it came nearest to acting, and did not",
    "driver": "Where the recorded vehicle braked hard while the AEBS was not acting",
    "passed_over": "Near enough to be urgent, but not taken to be on a collision course",
    "under_way": "Under way, and why it began",
    "objects": "Objects, the most urgent first",
    "brake_assist": "Brake assist",
}
_INDENT = "  "


def as_text(account: Account, out: Terminal) -> str:
    result = account.result
    moment = "" if account.at_s is None else f" at {account.at_s:.3f} s"
    blocks = [out.paragraph(f"{result.name} ({result.vehicle}){moment}. {account.summary}")]
    for part, findings in account.parts.items():
        lines = [f"{_TITLES[part]}:"]
        for each in findings:
            time = (
                ""
                if each.time_s == account.at_s and part != "under_way"
                else f"{each.time_s:.3f} s  "
            )
            lines += [_INDENT + time + each.what, *out.paragraph(each.cause.text, 3 * _INDENT, "")]
        blocks.append(lines if findings else [])
    notes = [line for note in result.assumptions for line in out.paragraph(note, _INDENT)]
    blocks.append(["Assumed:", *notes] if notes else [])
    blocks.append([line for basis in words.basis(result) for line in out.paragraph(basis)])
    return "\n\n".join("\n".join(block) for block in blocks if block)


def as_json(account: Account) -> str:
    result = account.result
    parts = {str(part): list(map(asdict, findings)) for part, findings in account.parts.items()}
    whole = {
        "format": FORMAT,
        **{key: getattr(result, key) for key in ("name", "vehicle", "target", "core")},
        "at_s": account.at_s,
        "summary": account.summary,
        **parts,
        "assumptions": result.assumptions,
    }
    return json.dumps(whole, indent=2, allow_nan=False)
