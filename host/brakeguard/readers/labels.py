"""What the words in a cell, a DBC file's value table or an MDF conversion stand for."""

import re
import unicodedata

from brakeguard.model.signals import CLASS_WORDS
from brakeguard.readers.names import UNITS, squashed


def _meanings(*groups: str) -> dict[str, float]:
    return {word: code for code, words in enumerate(groups) for word in words.split()}


_FLAGS = _meanings(
    "false off no inactive notactive invalid notvalid released falsch aus nein faux",
    "true on yes active valid pressed wahr an ein ja vrai",
)
_INDICATOR = _meanings("none", "left", "right", "both hazard") | _FLAGS

# Found among a label's words, and then anywhere in its letters.
_NO_VALUE_WORDS = re.compile(
    r"\b(s ?n ?a|n ?[av]|sn[av]|nd|nan|none|null|nil|void|err|flt|unk|inv"
    r"|init\w*|fail\w*|fault\w*)\b"
)
_NO_VALUE_LETTERS = re.compile(
    r"(not?|un|non)(yet)?(av(ai)?l|known|defined|determin|reliable|plausible|support|used|calibrat)"
    r"|not?(valid|ready|present|installed|equipped|received|measured|detected|applicable|learn)"
    r"|no(data|signal|value|info|object|obj$|target|track|lead|fix|message|comm)"
    r"|invalid|implausible|indetermin|error|(?<!de)fault|failure|malfunction|defe[ck]t|missing"
    r"|timeout|timedout|reserv|outofrange|dontcare|initiali[sz]|initvalue"
    r"|fehler|ungu?e?ltig|unbekannt|nicht(verf|vorh|verbaut|belegt)|kein(wert|signal|objekt|edaten)"
    r"|(in|non)disponible|nonvalide|inconnu|erreur"
)
_DENIED = re.compile(r"\b(no|not|kein|without) ?(error|err|fault|failure|fehler)\w*|\w+free\b")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_EMPTY_CELL = re.compile(r"-+|\?+|")


def means_no_value(label: str) -> bool:
    """Whether the label says "not available", "unknown" or "error", in any spelling."""
    plain = unicodedata.normalize("NFKD", label[:200]).encode("ascii", "ignore").decode()
    words = _DENIED.sub("", " ".join(_WORD.findall(plain)).lower())
    return bool(_NO_VALUE_WORDS.search(words) or _NO_VALUE_LETTERS.search(words.replace(" ", "")))


def meaning(label: str, column: str, number: float | None) -> float | None:
    """What a word stands for in a column: NaN for no value, and None if it is not known.

    Beside its `number`, as in a DBC file, few words matter.
    """
    key = squashed(label)
    is_class = column.endswith("_class")
    if is_class and key in CLASS_WORDS:
        return CLASS_WORDS[key]
    is_flag = not UNITS.get(column) and not column.endswith(("_class", "_id", "_frame", "_grip"))
    flags = _INDICATOR if column == "indicator" else _FLAGS
    if is_flag and key in flags:
        return flags[key]
    if column == "failure_lamp" and number in (0, 1):  # its "fault" is a value
        return number
    if means_no_value(label) or (number is None and _EMPTY_CELL.fullmatch(label.strip())):
        return float("nan")
    if is_class and number is not None:
        classes = {CLASS_WORDS.get(word.lower()) for word in _WORD.findall(label)} - {None}
        return classes.pop() if len(classes) == 1 else 0.0
    return None
