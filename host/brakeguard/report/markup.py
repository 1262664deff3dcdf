"""Building HTML in which a plain string is always text, and the frame that all pages share."""

import hashlib
from base64 import b64encode
from collections.abc import Collection, Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files

from brakeguard.model.text import printable
from brakeguard.version import VERSION

NOTICE = (
    "brakeguard is a prototype. It is not approved or certified, and is not for use on public "
    "roads. This document is no type approval."
)

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


# The anchor of each result that has one, by the result's `id`.
Anchors = Mapping[int, str]


class Html(str):
    """Finished markup. Any other string is escaped when it is put into an element."""


def join(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else _text(part) for part in parts))


def tag(name: str, /, *children: str, **attributes: str | float | None) -> Html:
    """An element. `class_` gives "class" and `aria_label` "aria-label"; None is left out."""
    opening = name + "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_text(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{opening}>" if name == "input" else f"<{opening}>{join(children)}</{name}>")


def section(title: str, *body: str) -> Html:
    """A titled part of a page, or nothing when its body is empty."""
    return tag("section", tag("h2", title), *body) if any(body) else Html()


def table(
    head: Sequence[str], rows: Iterable[Sequence[str]], *, right: Collection[int] = ()
) -> Html:
    """A table, or nothing when it has no rows. The columns in `right` hold numbers."""

    def row(kind: str, cells: Sequence[str]) -> Html:
        classes = ("number" if column in right else None for column in range(len(cells)))
        return tag("tr", *(tag(kind, cell, class_=next(classes)) for cell in cells))

    body = [row("td", cells) for cells in rows]
    whole = tag("table", tag("thead", row("th", head)), tag("tbody", *body))
    return tag("div", whole, class_="table") if body else Html()


def facts(entries: Iterable[tuple[str, str]], class_: str = "facts") -> Html:
    """Labelled values, without the empty ones."""
    rows = [tag("div", tag("dt", label), tag("dd", value)) for label, value in entries if value]
    return tag("dl", *rows, class_=class_) if rows else Html()


def bullets(entries: Iterable[str]) -> Html:
    items = [tag("li", entry) for entry in entries]
    return tag("ul", *items) if items else Html()


def unbroken(text: str) -> Html:
    return tag("span", text, class_="unbroken")


def link(text: str, anchor: str | None) -> Html:
    return tag("a", text, href=anchor and f"#{anchor}")


def badge(verdict: str) -> Html:
    return tag("span", verdict, class_=f"badge {verdict}")


def signature() -> Html:
    return facts(((blank, " ") for blank in ("Checked by", "Date", "Signature")), "signature")


def page(title: str, *body: str, sliders: bool = False) -> str:
    """A whole document with the prototype notice. It loads nothing.

    Its policy lets no script run but that of the `sliders`, which it knows by its hash.
    """
    style, policy, script = _asset("style.css"), _POLICY, Html()
    if sliders:
        source = _asset("slider.js")
        digest = b64encode(hashlib.sha256(source.encode()).digest()).decode()
        policy, script = f"{policy}; script-src 'sha256-{digest}'", tag("script", Html(source))
    header = tag("header", tag("h1", title), tag("p", f"brakeguard {VERSION}"))
    lines = (
        "<!DOCTYPE html>",
        '<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        tag("title", title),
        tag("style", Html(style)),
        "</head>",
        tag("body", header, tag("p", NOTICE, class_="notice"), tag("main", *body), script),
        "</html>\n",
    )
    return "\n".join(lines)


def _asset(name: str) -> str:
    return files("brakeguard.report").joinpath(name).read_text(encoding="utf-8")


def _text(text: str) -> str:
    return escape(printable(text))
