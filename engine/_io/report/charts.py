"""Charts as inline SVG: amounts by period, and use against capacity."""

import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape

import numpy as np

from ..._runtime.types import DataFrame, Floats, Label
from ..plot.lettering import LETTER, short
from .page import shown

COLOURS = {"production": "#009e73", "stock": "#7a4fb0", "demand": "#222222", "delivered": "#0072b2"}
BAR, FULL = "#0072b2", "#d55e00"
WIDTH, HEIGHT, LEFT, TOP, BOTTOM = 480, 250, 62, 48, 26  # pixels, of one chart by period
ROW, MOST_BARS = 24, 15


def rounded(value: float) -> str:
    """Three digits, as people say them."""
    value = float(f"{value:.3g}")
    for size, word in (1e9, "billion"), (1e6, "million"):
        if size <= abs(value) < 1e12:
            return f"{value / size:.3g} {word}"
    return shown(value)


def _ticks(largest: float) -> Floats:
    unit = 10.0 ** math.floor(math.log10(largest / 4))
    step = unit * next(each for each in (1, 2, 5, 10) if 4 * each * unit >= largest)
    return step * np.arange(math.ceil(largest / step) + 1.0)


def _text(x: float, y: float, words: str, align: str = "start", style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{align}" {style}>{escape(words)}</text>'


def by_period(title: str, periods: Sequence[Label], series: Mapping[str, Floats]) -> str:
    """Stock is drawn as bars, and the others as lines."""
    ticks = _ticks(max(float(each.max()) for each in series.values()) or 1)
    step, floor = (WIDTH - LEFT - 10) / len(periods), HEIGHT - BOTTOM
    x, scale = LEFT + step * (np.arange(len(periods)) + 0.5), (floor - TOP) / ticks[-1]
    parts = [_text(LEFT, 12, short(title), style='font-weight="bold"')]
    for tick in ticks:
        parts.append(
            f'<path d="M{LEFT} {floor - scale * tick:.1f}H{WIDTH - 10}" stroke="#e3e3e3" class="rule"/>'
        )
        parts.append(_text(LEFT - 6, floor - scale * tick, rounded(tick), "end"))
    every = math.ceil(LETTER * (1 + max(len(short(each)) for each in periods)) / step)
    parts += [
        _text(x[each], floor + 14, short(periods[each]), "middle") for each in range(0, len(periods), every)
    ]
    left = float(LEFT)
    for name, values in series.items():
        colour, y = COLOURS[name], floor - scale * values
        if name == "stock":
            parts += _bars(periods, values, x, y, step)
        else:
            points, dash = (
                " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True)),
                "5 3" * (name == "demand"),
            )
            parts.append(
                f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{dash}">'
                f"<title>{name}: {rounded(values.sum())} in all</title></polyline>"
            )
        parts += [
            f'<rect x="{left}" y="27" width="10" height="10" fill="{colour}"/>',
            _text(left + 14, 32, name),
        ]
        left += 30 + LETTER * len(name)
    label = escape(f"{title} by period")
    return f'<svg class="half" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{label}">{"".join(parts)}</svg>'


def _bars(periods: Sequence[Label], values: Floats, x: Floats, y: Floats, step: float) -> Iterator[str]:
    for each in np.flatnonzero(values > 0).tolist():
        yield (
            f'<rect x="{x[each] - 0.3 * step:.1f}" y="{y[each]:.1f}" width="{0.6 * step:.1f}" '
            f'height="{HEIGHT - BOTTOM - y[each]:.1f}" fill="{COLOURS["stock"]}" opacity=".45">'
            f"<title>stock in {escape(short(periods[each]))}: {rounded(values[each])}</title></rect>"
        )


def use_of_capacity(use: DataFrame) -> str:
    """The fullest sites, and then lanes. A bar is the use over all periods, and a mark the fullest period."""
    keys = [name for name in ("kind", "name", "product") if name in use]
    totals = use.assign(is_full=use["share"] > 1 - 1e-9).groupby(keys, dropna=False, sort=False)
    table = totals.agg({"used": "sum", "capacity": "sum", "share": "max", "is_full": "sum"}).reset_index()
    table = table.assign(mean=table["used"] / table["capacity"], periods=totals.size().to_numpy())
    table = table.sort_values("mean", ascending=False, kind="stable")
    lanes, sites = (table[(table["kind"] == "capacity") == is_lane] for is_lane in (True, False))
    sites = sites[: max(2 * MOST_BARS // 3, MOST_BARS - len(lanes))]
    rows, left, span, parts = (
        [*sites.itertuples(), *lanes[: MOST_BARS - len(sites)].itertuples()],
        360,
        400,
        [],
    )
    for place, row in enumerate(rows):
        y, product = ROW * (place + 0.5), getattr(row, "product", None)
        name = (
            " to ".join(map(short, row.name.split(" -> ", 1)))
            if row.kind == "capacity"
            else f"{short(row.name)}, {row.kind}"
        )
        name += f", {short(product)}" if product is not None and product == product else ""
        full = f", full in {row.is_full} of {row.periods}" if row.is_full and row.periods > 1 else ""
        colour = FULL if row.is_full else BAR
        parts += [
            _text(left - 8, y, name, "end"),
            f'<rect x="{left}" y="{y - 8}" width="{span}" height="16" fill="#eeeeee"/>',
            f'<rect x="{left}" y="{y - 8}" width="{span * row.mean:.1f}" height="16" fill="{colour}"/>',
            f'<rect x="{left + span * row.share - 1:.1f}" y="{y - 10}" width="2" height="20" fill="#222222"/>',
            _text(left + span + 10, y, f"{row.mean:.0%}{full}"),
        ]
    opening = f'<svg viewBox="0 0 960 {ROW * len(rows)}" role="img" aria-label="Use against capacity">'
    return f"{opening}{''.join(parts)}</svg>"
