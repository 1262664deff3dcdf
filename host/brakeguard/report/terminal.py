"""What a text stream can show: its characters, its width and its colours."""

import os
import textwrap
from collections.abc import Collection, Sequence
from itertools import zip_longest
from typing import TextIO

from brakeguard.model.text import printable

_COLOURS = {"pass": "32", "fail": "1;31", "invalid": "1;33", "unchecked": "2"}
_GAP = "  "
_NARROWEST_COLUMN = 16


class Terminal:
    """A pipe or a file gets no colour and no wrapping, so that each row stays on one line."""

    def __init__(self, stream: TextIO) -> None:
        live = stream.isatty()
        self._encoding = stream.encoding or "utf-8"
        self._coloured = (
            live and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        )
        self._width = os.get_terminal_size(stream.fileno()).columns if live else 0

    def safe(self, text: str) -> str:
        """`text` with an escape for each character that would be obeyed or cannot be encoded."""
        return printable(text).encode(self._encoding, "backslashreplace").decode(self._encoding)

    def painted(self, word: str) -> str:
        """A verdict in its colour; any other text as it is."""
        colour = _COLOURS.get(word.strip().lower())
        return f"\x1b[{colour}m{word}\x1b[0m" if colour and self._coloured else word

    def paragraph(self, text: str, indent: str = "", hang: str | None = None) -> list[str]:
        """The lines after the first are indented further by `hang`, or else twice as far."""
        further = indent + (indent if hang is None else hang)
        first, *rest = _wrapped(self.safe(text), self._width - len(further))
        return [indent + first, *(further + line for line in rest)]

    def columns(
        self, rows: Sequence[Sequence[str]], *, right: Collection[int] = (), indent: str = ""
    ) -> list[list[str]]:
        """The lines of each row, aligned. The columns in `right` are aligned on the right."""
        cells = [[self.safe(cell) for cell in row] for row in rows]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        room = self._width - len(indent) - len(_GAP) * (len(widths) - 1)
        while self._width and sum(widths) > room and max(widths, default=0) > _NARROWEST_COLUMN:
            widths[widths.index(max(widths))] -= 1

        def line(parts: Sequence[str]) -> str:
            padded = [
                part.rjust(width) if column in right else part.ljust(width)
                for column, (part, width) in enumerate(zip(parts, widths, strict=True))
            ]
            return indent + _GAP.join(map(self.painted, padded)).rstrip()

        return [
            [line(parts) for parts in zip_longest(*map(_wrapped, row, widths), fillvalue="")]
            for row in cells
        ]


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width) if 0 < width < len(text.strip()) else [text]
