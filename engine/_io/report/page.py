"""An HTML page with tables that sort. Text is escaped, and the page can load nothing and run only its own script."""

import base64
import hashlib
import math
from html import escape
from importlib import resources
from numbers import Real

import pandas as pd

from ..._model.display import Facts
from ..._runtime.types import DataFrame

NAMES = (
    "tail",
    "head",
    "from",
    "to",
    "node",
    "link_id",
    "origin",
    "destination",
    "period",
    "product",
    "arrives",
)  # never grouped in thousands
LONGEST, MOST_COLUMNS = 200, 40  # of a cell, in characters; and of a table


def shown(value: object) -> str:
    """A number for people."""
    if not isinstance(value, Real):
        return str(value)
    number = float(value)
    if math.isinf(number):
        return "\u2212" * (number < 0) + "\u221e"
    if isinstance(value, int) or (number.is_integer() and abs(number) < 1e15):
        return f"{int(value):,}"  # type: ignore[call-overload]
    return f"{number:,.2f}".removesuffix(".00") if 1000 <= abs(number) < 1e15 else f"{number:.6g}"


class Page:
    def __init__(self, title: str) -> None:
        self.title, self.parts = title, list[str]()
        self.add("h1", title)

    def add(self, tag: str, text: str, style: str = "") -> None:
        self.parts.append(f'<{tag} class="{style}">{escape(text)}</{tag}>')

    def facts(self, facts: Facts) -> None:
        rows = (f"<tr><th>{escape(name)}</th><td>{escape(value)}</td></tr>" for name, value in facts)
        self.parts.append(f'<table class="facts">{"".join(rows)}</table>')

    def table(self, frame: DataFrame) -> None:
        """Of a wide table, the columns in the middle are left out, as the results come last."""
        if (spare := frame.shape[1] - MOST_COLUMNS) > 0:
            frame = frame.iloc[:, [*range(MOST_COLUMNS // 2), *range(-MOST_COLUMNS // 2, 0)]]
            self.add("p", f"{spare:,} columns are not shown.", "remark")
        names = [str(name)[:LONGEST] for name in frame.columns]
        is_name = [name.lower() in NAMES for name in names]
        is_number = [frame.iloc[:, place].dtype.kind in "iuf" for place in range(len(names))]
        titles = (name.replace("_", " ") if name.islower() else name for name in names)
        head = "".join(
            f"<th{' class=number' * own}><button>{escape(title)}</button></th>"
            for title, own in zip(titles, is_number, strict=True)
        )
        rows = ("".join(map(_cell, row, is_name)) for row in frame.itertuples(index=False, name=None))
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        self.parts.append(
            f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
        )

    def html(self) -> str:
        style, script = (
            (resources.files(__package__) / name).read_text("utf-8") for name in ("page.css", "sort.js")
        )
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-{digest}'"
        head = (
            f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{policy}">'
            '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
            f"<title>{escape(self.title)}</title><style>{style}</style>"
        )
        body = "\n".join(self.parts)
        body += f"\n<script>{script}</script>"
        return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}</body></html>\n'


def _cell(value: object, is_name: bool) -> str:
    if pd.isna(value) is True:
        return "<td></td>"
    if isinstance(value, bool):
        return f"<td>{'yes' * value}</td>"
    if not isinstance(value, Real):
        return f"<td>{escape(str(value)[:LONGEST])}</td>"
    key = str(value).replace("inf", "Infinity")
    return f'<td class="number" data-value="{key}">{value if is_name else shown(value)}</td>'
