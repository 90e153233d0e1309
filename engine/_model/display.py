"""A short summary of an answer, for a terminal or a notebook."""

import html
from typing import TYPE_CHECKING, Any

import numpy as np

from .numbers import show

if TYPE_CHECKING:
    from .solution import Solution

SHOWN = 5  # of the largest flows


def facts(solution: "Solution") -> list[tuple[str, str]]:
    stats, network = solution.stats, solution._network
    rows: dict[str, Any] = {"status": solution.status}
    if solution.certificate is not None:
        rows["reason"] = solution.certificate
    else:
        rows["objective"] = solution.objective
        if not solution.message.startswith("Optimal, at a cost"):
            rows["note"] = solution.message
    rows["size"] = solution._size
    work = [
        f"{count:,} {name}"
        for name, count in (("pivots", stats.pivots), ("rounds", stats.iterations))
        if count
    ]
    rows["method"] = ", ".join([stats.method, *work, f"{stats.seconds:.3g} s"])
    for name, value in vars(stats.instruments).items() if stats.instruments else ():
        rows[name.replace("_", " ")] = f"{value:.3g}" if isinstance(value, float) else value
    listed = [(name, str(value)) for name, value in rows.items()]
    if solution.certificate is None and len(used := np.flatnonzero(solution.flow)):
        flow = (
            solution.flow * network.gain
            if hasattr(network, "_annex") and network._annex.counts_arrivals
            else solution.flow
        )
        largest = used[np.argsort(-np.abs(flow[used]), kind="stable")[:SHOWN]]
        lines = [f"{solution._name_flow(arc)}: {show(flow[arc])}" for arc in largest]
        lines += [f"and {len(used) - SHOWN:,} smaller ones"] if len(used) > SHOWN else []
        listed += [("" if place else "flows", line) for place, line in enumerate(lines)]
    return listed


def as_text(solution: "Solution") -> str:
    rows = facts(solution)
    width = max(len(name) for name, _ in rows) + 2
    lines = (f"{name:{width}}{value}" for name, value in rows)
    # A label must not be able to send commands to the terminal.
    return "\n".join("".join(each if each.isprintable() else " " for each in line) for line in lines)


def as_html(solution: "Solution") -> str:
    cell = '<{0} style="text-align: left">{1}</{0}>'.format
    rows = (f"<tr>{cell('th', name)}{cell('td', html.escape(value))}</tr>" for name, value in facts(solution))
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'
