"""Self-contained HTML pages of tables and figures."""

import base64
import html
import io
from pathlib import Path
from typing import Any

from spanflow._io.formats.target import atomic

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 68em; margin: 2em auto; padding: 0 1em; color: #222 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto }
th, td { padding: .25em .8em; border-bottom: 1px solid #ddd; text-align: right }
td { white-space: nowrap } th:first-child, td:first-child { text-align: left } img { max-width: 100% }
"""


class Page:
    """All text is escaped. Each figure is also saved beside the page."""

    def __init__(self, folder: Path, title: str) -> None:
        self.folder = folder
        self.parts = [f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><style>{STYLE}</style>']
        self.add("title", title)
        self.add("h1", title)

    def add(self, tag: str, text: str) -> None:
        self.parts.append(f"<{tag}>{html.escape(text)}</{tag}>")

    def section(self, title: str, text: str) -> None:
        self.add("h2", title)
        self.add("p", text)

    def table(self, frame: Any) -> None:
        self.parts.append(frame.to_html(index=False, border=0, na_rep="-", float_format="{:,.4g}".format))

    def figure(self, name: str, figure: Any) -> None:
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=110, metadata={"Software": None})
        with atomic(self.folder / f"{name}.png") as file:
            file.write(picture.getvalue())
        encoded = base64.b64encode(picture.getvalue()).decode()
        self.parts.append(f'<img alt="{html.escape(name)}" src="data:image/png;base64,{encoded}">')

    def save(self) -> Path:
        with atomic(self.folder / "report.html") as file:
            file.write("\n".join([*self.parts, "</html>\n"]).encode())
        return self.folder / "report.html"
