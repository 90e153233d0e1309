"""A scene as inline SVG. Each node and arc has a title, which a browser shows when the pointer rests on it."""

import math
from collections.abc import Iterator
from html import escape

import numpy as np

from ..._model.network import view_of
from ..._model.usage import node_flows
from ..._runtime.types import Array
from ..plot.lettering import LETTER
from ..plot.scene import COLOURS, FULL, IDLE, Scene
from .page import LONGEST, shown

LEGEND = 30  # pixels under the canvas


def as_svg(scene: Scene) -> str:
    width, height = scene.size
    arrows = "".join(
        f'<marker id="arrow{kind}" viewBox="0 0 8 8" refX="6" refY="4" markerWidth="10" markerHeight="10" '
        f'orient="auto" markerUnits="userSpaceOnUse"><polygon points="0,0 8,4 0,8" fill="{colour}"/></marker>'
        for kind, colour in enumerate(COLOURS)
    )
    parts = [*_arcs(scene), *_texts(scene), *_nodes(scene), *_legend(scene)]
    opening = (
        f'<svg viewBox="0 0 {width:.0f} {height + LEGEND}" role="img" aria-label="The network and its flows">'
    )
    return f"{opening}<defs>{arrows}</defs>{''.join(parts)}</svg>"


def _point(scene: Scene, pixel: Array) -> tuple[str, str]:
    return f"{pixel[0]:.1f}", f"{scene.size[1] - pixel[1]:.1f}"


def _arcs(scene: Scene) -> Iterator[str]:
    network, control, has_flow = scene.network, scene.control(), scene.solution.certificate is None
    for turn in np.lexsort((-scene.amount, scene.kind != IDLE)):
        arc, kind, end = scene.arcs[turn], scene.kind[turn], scene.pixel[scene.head[turn]]
        back = control[turn] - end
        end = (
            end
            + back * (scene.radius + 3) / max(float(np.hypot(*back)), scene.radius + 3) * scene.is_detailed
        )
        start, middle, stop = (
            " ".join(_point(scene, each)) for each in (scene.pixel[scene.tail[turn]], control[turn], end)
        )
        facts = [f"flow {shown(scene.solution.flow.item(arc))}"] if has_flow else []
        facts += [f"capacity {shown(network.upper.item(arc))}"] * bool(network.upper[arc] < math.inf)
        facts += [f"cost {shown(network.cost.item(arc))}"] * bool(network.cost[arc])
        title = escape(f"{view_of(network).name_arc(arc)[:LONGEST]}: {', '.join(facts)}")
        arrow = f' marker-end="url(#arrow{kind})"' * bool(scene.is_detailed and kind != IDLE)
        style = f'stroke="{COLOURS[kind]}" stroke-width="{max(scene.width[turn], 0.5):.1f}"{arrow}'
        yield f'<path d="M{start}Q{middle} {stop}" {style}><title>{title}</title></path>'


def _nodes(scene: Scene) -> Iterator[str]:
    network, solution = scene.network, scene.solution
    passing = node_flows(network, solution.flow)[1] if solution.certificate is None else None
    low, high = view_of(network).given_range
    for turn, node in enumerate(scene.nodes.tolist()):
        facts = [] if passing is None else [f"throughput {shown(passing.item(node))}"]
        if network.through is not None and network.through[node] < math.inf:
            facts.append(f"limit {shown(network.through.item(node))}")
        reach = "up to " * bool(low[node] < high[node])
        facts += [f"supply {reach}{shown(high.item(node))}"] * bool(0 < high[node] < math.inf)
        facts += [f"demand {reach}{shown(-low.item(node))}"] * bool(-math.inf < low[node] < 0)
        x, y = _point(scene, scene.pixel[turn])
        if scene.is_ringed[turn]:
            yield _circle(x, y, scene.radius + 3, "ring", COLOURS[FULL])
        title = escape(f"{str(network.labels[node])[:LONGEST]}: {', '.join(facts)}")
        yield _circle(x, y, scene.radius, "dot", scene.colour[turn], f"<title>{title}</title>")


def _circle(x: object, y: object, radius: float, shape: str, colour: str, inside: str = "") -> str:
    paint = f'fill="{colour}"' if shape == "dot" else f'fill="none" stroke="{colour}" stroke-width="2"'
    return f'<circle cx="{x}" cy="{y}" r="{radius:.1f}" {paint}>{inside}</circle>'


def _texts(scene: Scene) -> Iterator[str]:
    texts = [(each.words, scene.pixel[each.node] + each.offset, "middle") for each in scene.lettering.texts]
    for words, pixel, align in texts + scene.headings:
        x, y = _point(scene, pixel)
        yield f'<text x="{x}" y="{y}" text-anchor="{align}">{escape(words)}</text>'


def _legend(scene: Scene) -> Iterator[str]:
    x, y = 30.0, scene.size[1] + LEGEND // 2
    for shape, colour, name in scene.legend:
        if shape == "line":
            yield f'<line x1="{x - 12}" x2="{x + 8}" y1="{y}" y2="{y}" stroke="{colour}" stroke-width="3"/>'
        else:
            yield _circle(x, y, 6, shape, colour)
        yield f'<text x="{x + 14}" y="{y}">{name}</text>'
        x += 50 + LETTER * len(name)
