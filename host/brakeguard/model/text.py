"""Users' text, made safe to show."""

import unicodedata


def printable(text: str) -> str:
    """`text` on one line, with a visible escape for whatever a terminal obeys or XML forbids."""
    if text.isprintable():
        return text
    return "".join(
        each if each.isprintable() or unicodedata.category(each) == "Zs" else ascii(each)[1:-1]
        for each in text
    )
