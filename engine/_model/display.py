"""A short summary of an answer, for a terminal or a notebook."""

import html
from collections.abc import Iterable, Sequence

Facts = list[tuple[str, str]]  # a name, and its value


def as_text(rows: Facts) -> str:
    width = max(len(name) for name, _ in rows) + 2
    return _printable(f"{name:{width}}{value}" for name, value in rows)


def as_columns(rows: Sequence[Sequence[object]]) -> str:
    cells = [
        ["" if cell is None else f"{cell:.12g}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return _printable("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _printable(lines: Iterable[str]) -> str:
    # A label must not be able to send commands to the terminal.
    return "\n".join("".join(each if each.isprintable() else " " for each in line) for line in lines)


def as_html(rows: Facts) -> str:
    cell = '<{0} style="text-align: left">{1}</{0}>'.format
    lines = (f"<tr>{cell('th', name)}{cell('td', html.escape(value))}</tr>" for name, value in rows)
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'
