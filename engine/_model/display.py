"""A short summary of an answer, for a terminal or a notebook."""

import html

Facts = list[tuple[str, str]]  # a name, and its value


def as_text(rows: Facts) -> str:
    width = max(len(name) for name, _ in rows) + 2
    lines = (f"{name:{width}}{value}" for name, value in rows)
    # A label must not be able to send commands to the terminal.
    return "\n".join("".join(each if each.isprintable() else " " for each in line) for line in lines)


def as_html(rows: Facts) -> str:
    cell = '<{0} style="text-align: left">{1}</{0}>'.format
    lines = (f"<tr>{cell('th', name)}{cell('td', html.escape(value))}</tr>" for name, value in rows)
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'
