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


LATEX = (
    {each: f"\\{each}" for each in "&%$#_{}"}
    | {
        each: f"\\text{name}{{}}"
        for each, name in zip(
            "\\~^<>|", ["backslash", "asciitilde", "asciicircum", "less", "greater", "bar"], strict=True
        )
    }
    | {"[": "{[}", "*": "{*}", "\n": " "}
)


def as_latex(frame: Any, caption: str) -> str:
    """A table that needs no package."""

    def text(cell: object) -> str:
        shown = "-" if cell != cell else f"{cell:,.4g}" if isinstance(cell, float) else str(cell)
        return shown.translate(str.maketrans(LATEX))

    head, *rows = (
        " & ".join(map(text, row)) + r" \\" for row in [frame.columns, *frame.itertuples(index=False)]
    )
    start = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{text(caption)}}}",
        rf"\begin{{tabular}}{{l{'r' * (frame.shape[1] - 1)}}}",
    ]
    return "\n".join(
        [*start, r"\hline", head, r"\hline", *rows, r"\hline", r"\end{tabular}", r"\end{table}", ""]
    )


class Page:
    """All text is escaped. Each figure is also saved beside the page; `is_for_print` adds it as PDF and SVG."""

    def __init__(self, folder: Path, title: str, is_for_print: bool = False) -> None:
        self.folder, self.is_for_print = folder, is_for_print
        self.parts = [f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><style>{STYLE}</style>']
        self.add("title", title)
        self.add("h1", title)

    def add(self, tag: str, text: str) -> None:
        self.parts.append(f"<{tag}>{html.escape(text)}</{tag}>")

    def section(self, title: str, text: str) -> None:
        self.add("h2", title)
        self.add("p", text)

    def table(self, frame: Any, name: str = "", title: str = "", about: str = "") -> None:
        """With a name, it gets a section, and is also saved as LaTeX."""
        if name:
            self.section(title, about)
            with atomic(self.folder / f"{name}.tex") as file:
                file.write(as_latex(frame, f"{title}. {about}").encode())
        self.parts.append(frame.to_html(index=False, border=0, na_rep="-", float_format="{:,.4g}".format))

    def figure(self, name: str, figure: Any) -> None:
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=110, metadata={"Software": None})
        with atomic(self.folder / f"{name}.png") as file:
            file.write(picture.getvalue())
        for kind, undated in {"pdf": "CreationDate", "svg": "Date"}.items() if self.is_for_print else ():
            with atomic(self.folder / f"{name}.{kind}") as file:
                figure.savefig(file, format=kind, metadata={undated: None, "Creator": None})
        encoded = base64.b64encode(picture.getvalue()).decode()
        self.parts.append(f'<img alt="{html.escape(name)}" src="data:image/png;base64,{encoded}">')

    def save(self) -> Path:
        with atomic(self.folder / "report.html") as file:
            file.write("\n".join([*self.parts, "</html>\n"]).encode())
        return self.folder / "report.html"
