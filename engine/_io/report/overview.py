"""What a report says first about a network or a plan, and what it draws of all periods together."""

from collections.abc import Iterator

import numpy as np

from ..._model.design.solution import DesignSolution
from ..._model.labels import Distinct, listing
from ..._model.metadata import Metadata, Timeline
from ..._model.network import Between, Network, attach, metadata_of, view_of
from ..._model.plan.solution import PlanSolution
from ..._model.solution import NetworkSolution, Solution, Status
from ..._model.usage import node_flows
from ..._runtime.types import DataFrame, Floats, Label
from ..results.plans import tidy_amounts
from ..results.summaries import demands_of
from .charts import rounded

MOST_PRODUCTS = 6  # with more, one chart has their sum


def headline(solution: Solution, shortfall: DataFrame) -> str:
    """The profit or the cost in round figures, and what goes unserved."""
    flows = solution._as_flows if isinstance(solution, DesignSolution) else solution
    assert isinstance(flows, NetworkSolution | PlanSolution)
    if isinstance(flows, PlanSolution):
        wanted = float(flows.problem._values("demand").sum())
    else:
        wanted = float(demands_of(flows)[0].sum())
    if isinstance(flows, PlanSolution) and "price" in flows.problem._own:
        profit = -solution.objective
        text = f"The plan makes a {'profit' if profit >= 0 else 'loss'} of {rounded(abs(profit))}"
        text += (
            f": a revenue of {rounded(flows.revenue)}, less costs of about {rounded(flows.revenue - profit)}."
        )
    else:
        text = f"The plan costs {rounded(solution.objective)}."
    if isinstance(solution, DesignSolution) and solution._open_names:
        text += f" It opens {solution._open_names}"
        text += f", for fixed costs of {rounded(solution.fixed_cost)}." if solution.fixed_cost else "."
    if not (short := float(shortfall["short"].sum())):
        text += " All demand is met." * bool(wanted)
    else:
        worst = shortfall.groupby("node", sort=False)["short"].sum().nlargest(3)
        where = "most of all at" if shortfall["node"].nunique() > 3 else "at"
        text += f" Of a demand of {rounded(wanted)}, {rounded(short)} ({short / wanted:.1%}) goes unserved, "
        text += f"{where} {listing([str(each) for each in worst[worst > 0].index])}."
    if "backlog" in shortfall and shortfall["backlog"].any():
        peak = shortfall.groupby("period", sort=False)["backlog"].sum()
        text += f" Some is late: the backlog is largest in {peak.idxmax()}, at {rounded(peak.max())}."
    return text


def series_of(solution: Solution) -> Iterator[tuple[str, tuple[Label, ...], dict[str, Floats]]]:
    """For each chart: its title, the periods, and the amounts in them."""
    solution = solution._as_flows if isinstance(solution, DesignSolution) else solution
    if isinstance(solution, PlanSolution) and len(solution.problem.periods) > 1:
        plan, amounts = solution.problem, tidy_amounts(solution)
        demand = np.where(np.isinf(most := plan._values("max_demand")), amounts["delivered"], most)
        own = {"stock": amounts["kept"], "production": amounts["made"], "delivered": amounts["delivered"]}
        own["demand"] = np.maximum(plan._values("demand"), demand)
        is_apart = 1 < len(plan.products) <= MOST_PRODUCTS
        for place, title in enumerate(
            plan.products if is_apart else ["All products" if plan.products[1:] else "All sites"]
        ):
            chosen = slice(place, place + 1) if is_apart else slice(None)
            yield (
                str(title),
                plan.periods,
                _telling({name: each[chosen].sum(axis=(0, 2)) for name, each in own.items()}),
            )
    elif isinstance(solution, NetworkSolution) and (timeline := metadata_of(solution.problem).timeline):
        network, flow = solution.problem, solution.flow.astype(float)
        wanted, taken = demands_of(solution)
        stock = np.bincount(network.tail, flow * (timeline.lane < 0), network.n_nodes)
        own = {
            "stock": stock,
            "production": np.maximum(node_flows(network, flow)[0], 0),
            "delivered": taken,
            "demand": wanted,
        }
        totals = {name: _by_period(each, timeline).sum(axis=1) for name, each in own.items()}
        yield "All sites", timeline.periods, _telling(totals)


def _by_period(values: Floats, timeline: Timeline) -> Floats:
    shape = len(timeline.periods), len(timeline.places)
    return values[: shape[0] * shape[1]].reshape(shape)


def _telling(series: dict[str, Floats]) -> dict[str, Floats]:
    if np.allclose(series["delivered"], series["demand"]):
        del series["delivered"]
    return {name: each for name, each in series.items() if each.any() or name == "production"}


def in_one_picture(solution: Solution) -> Solution:
    """A plan over time as one network, with each lane's total flow and capacity."""
    timeline = metadata_of(solution.problem).timeline if isinstance(solution, NetworkSolution) else None
    if timeline is None or solution.certificate is not None or not isinstance(solution.problem, Network):
        return solution
    network, arcs = solution.problem, np.flatnonzero(timeline.lane >= 0)
    _, first, lane = np.unique(timeline.lane[arcs], return_index=True, return_inverse=True)
    tail, head = (end[arcs] % len(timeline.places) for end in (network.tail, network.head))
    flow = np.bincount(lane, np.where(tail == tail[first][lane], 1, -1) * solution.flow[arcs].astype(float))
    upper = np.maximum(np.bincount(lane, network.upper[arcs].astype(float)), 0)
    low, high = (_by_period(end.astype(float), timeline).sum(axis=0) for end in view_of(network).given_range)
    whole = Network(
        tail[first], head[first], 0, Between(low, high), upper=upper, labels=Distinct(timeline.places)
    )
    attach(whole, Metadata(position=timeline.position))
    return Solution(whole, Status.LIMIT, solution.stats, flow=flow)
