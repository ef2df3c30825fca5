"""The page: one HTML file with no script, which loads nothing from elsewhere. All text is escaped here."""

from __future__ import annotations

import base64
import html
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sizing.plots.section import Cell, Picture, Section, Table

CSV_FILE = "evaluations.csv"

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_SIGNS = {"pass": "✓\xa0", "fail": "✗\xa0"}
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_LONG_TABLE, _WIDE_TABLE, _LONG_TEXT = 50, 9, 44
"""From so many rows a table scrolls, from so many columns it is set closer, and from so many letters a cell wraps."""
_IMAGE_SCALE = 0.7
"""The page's pixels for each of a plot's."""
_MOST_EMBEDDED = 1_000_000
"""Bytes of CSV that travel inside the page."""

Tile = tuple[str, Cell]
"""A headline number, under its label."""


class Head(NamedTuple):
    """What stands above the sections."""

    name: str
    met: bool
    headline: str
    effort: str
    remarks: Sequence[str]
    warnings: Sequence[str]
    tiles: Sequence[Tile]
    footer: str
    kind: str = "Corner report"
    badges: tuple[str, str] = ("PASS", "FAIL")
    """What stands before the headline if it is `met`, and if not."""


def render(head: Head, sections: Sequence[Section], images: Sequence[bytes], csv: bytes) -> bytes:
    """Return the page. `images` holds the PNG of each of the sections' figures, in order."""
    style = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    links = "".join(f'<a href="#{_anchor(each)}">{_text(each.title)}</a>' for each in sections)
    target = _embedded("text/csv", csv) if len(csv) <= _MOST_EMBEDDED else CSV_FILE
    waiting = iter(images)
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{_text(head.name)}: {_text(head.headline)}</title>",
        f"<style>\n{style}</style>\n</head>\n<body>\n<header>",
        *_head(head),
        f'<nav>{links}<a href="{target}" download="{CSV_FILE}">Every evaluation (CSV)</a></nav>\n</header>\n<main>',
        *(line for section in sections for line in _section(section, waiting)),
        f"</main>\n<footer>{_text(head.footer)}</footer>\n</body>\n</html>\n",
    ]
    return "\n".join(lines).encode()


def _head(head: Head) -> Iterator[str]:
    tone = "pass" if head.met else "fail"
    yield f"<h1><small>{_text(head.kind)}</small> {_text(head.name)}</h1>"
    yield f'<div class="verdict {tone}">'
    yield f'<p class="headline"><b>{_SIGNS[tone]}{head.badges[not head.met]}</b> {_text(head.headline)}</p>'
    yield f"<p>{_text(head.effort)}</p>"
    if head.remarks:
        yield f"<ul>{_items(head.remarks)}</ul>"
    yield "</div>"
    if head.warnings:
        warnings = [f"Warning: {line}" for line in head.warnings]
        yield f'<ul class="warnings">{_items(warnings)}</ul>'
    tiles = "".join(f"<div><dt>{_text(label)}</dt><dd>{_content(cell)}</dd></div>" for label, cell in head.tiles)
    yield f'<dl class="tiles">{tiles}</dl>'


def _section(section: Section, images: Iterator[bytes]) -> Iterator[str]:
    yield f'<section id="{_anchor(section)}">\n<h2>{_text(section.title)}</h2>'
    yield from (f"<p>{_text(paragraph)}</p>" for paragraph in section.paragraphs)
    yield from (_table(table) for table in section.tables if not table.folded)
    yield from (_figure(picture, next(images)) for picture in section.figures)
    for table in section.tables:
        if table.folded:
            yield f"<details><summary>{_text(table.caption or 'Table')}</summary>{_table(table)}</details>"
    yield "</section>"


def _items(lines: Sequence[str]) -> str:
    return "".join(f"<li>{_text(line)}</li>" for line in lines)


def _table(table: Table) -> str:
    caption = f"<caption>{_text(table.caption)}</caption>" if table.caption and not table.folded else ""
    frame = "scroll long" if len(table.rows) > _LONG_TABLE else "scroll"
    opening = '<table class="many">' if len(table.head) > _WIDE_TABLE else "<table>"
    head = _row(table.head, left=table.left, is_head=True)
    body = "".join(_row(cells, left=table.left, is_head=False) for cells in table.rows)
    return f'<div class="{frame}">{opening}{caption}<thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _row(cells: Sequence[str | Cell], left: Sequence[int], is_head: bool) -> str:
    parts = (
        _cell(cell, tag="th" if is_head or column == 0 else "td", is_left=column in left)
        for column, cell in enumerate(cells)
    )
    return f"<tr>{''.join(parts)}</tr>\n"


def _cell(given: str | Cell, tag: str, is_left: bool) -> str:
    cell = Cell(given) if isinstance(given, str) else given
    classes: list[str] = [cell.tone] if cell.tone else []
    if is_left:
        classes.append("left")
    if len(cell.text) > _LONG_TEXT:
        classes.append("wrap")
    attribute = f' class="{" ".join(classes)}"' if classes else ""
    return f"<{tag}{attribute}>{_content(cell)}</{tag}>"


def _content(cell: Cell) -> str:
    note = f" <small>{_text(cell.note)}</small>" if cell.note else ""
    return _SIGNS.get(cell.tone, "") + _text(cell.text) + note


def _figure(picture: Picture, png: bytes) -> str:
    width, height = (round(_IMAGE_SCALE * pixels) for pixels in picture.figure.bbox.size)
    source = _embedded("image/png", png)
    image = f'<img alt="Plot: {_text(picture.name)}" width="{width}" height="{height}" src="{source}">'
    caption = f"<figcaption>{_text(picture.caption)}</figcaption>" if picture.caption else ""
    return f"<figure>{image}{caption}</figure>"


def _embedded(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _anchor(section: Section) -> str:
    return "-".join(re.findall(r"[a-z0-9]+", section.title.lower()))


def _text(text: str) -> str:
    return html.escape(_UNPRINTABLE.sub(" ", text))
