"""What it costs to serve each customer. Goods mix where they meet, so each unit that leaves a node carries an equal
share of all that was spent to bring goods there (Bialek's proportional sharing, 1996)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import linalg

from ..._model.network import metadata_of, view_of
from ..._model.plan.solution import PlanSolution
from ..._model.solution import NetworkSolution, Solution
from ..._model.usage import carried, node_flows
from ..._runtime.errors import InputError
from ..._runtime.types import Array, DataFrame, Floats
from .plans import keys_of, names_at, tidy_amounts

PARTS = "production", "transport", "handling", "stock"
LEAK = 1e-13  # keeps goods that only go round in a cycle from making the system singular


class Moves(NamedTuple):
    """Each takes `sent` units out of its tail, and passes their cost on to its head."""

    tail: Array
    head: Array
    sent: Floats


def _unit_costs(moves: list[Moves], at_hand: Floats, spent: Floats) -> Floats:
    """By node and part, given the units that reach each node and what is spent on the last step there."""
    tail, head, sent = map(np.concatenate, zip(*moves, strict=True))
    diagonal = sparse.diags_array(np.where(at_hand > 0, at_hand * (1 + LEAK), 1))
    system = diagonal - sparse.csr_array((sent * (at_hand[head] > 0), (head, tail)), diagonal.shape)
    unit: Floats = linalg.splu(sparse.csc_array(system), permc_spec="COLAMD").solve(spent)
    return unit


def cost_to_serve(solution: Solution) -> DataFrame:
    if isinstance(solution, PlanSolution):
        table = _of_plan(solution)
    elif isinstance(solution, NetworkSolution) and (solution.problem.gain >= 0).all():
        table = _of_network(solution)
    else:
        raise InputError("cost_to_serve() is for a Plan, or a Network without negative gains")
    table["cost"] = table[list(PARTS)].sum(axis=1)
    table["unit_cost"] = table["cost"] / table["delivered"]
    if "revenue" in table:
        table["revenue"], table["margin"] = (revenue := table.pop("revenue")), revenue - table["cost"]
    return table.infer_objects()


def _of_network(solution: NetworkSolution) -> DataFrame:
    network, flow = solution.problem, solution.flow.astype(float)
    (outflow, passing), nodes, is_back = node_flows(network, flow), network.n_nodes, flow < 0
    tail, head = np.where(is_back, [network.head, network.tail], [network.tail, network.head])
    sent, arrives = np.abs(np.where(is_back, [flow * network.gain, flow], [flow, flow * network.gain]))
    paid = network.cost * carried(network, flow)
    held = np.zeros(len(flow), bool) if network.holds_stock is None else network.holds_stock
    at_nodes, is_source = (
        passing * (0 if network.node_cost is None else network.node_cost),
        view_of(network).high > 0,
    )
    spent = [at_nodes * is_source, np.bincount(head, paid * ~held, nodes), at_nodes * ~is_source]
    at_hand = np.bincount(head, arrives, nodes) + np.maximum(outflow, 0)
    unit = _unit_costs(
        [Moves(tail, head, sent)], at_hand, np.column_stack([*spent, np.bincount(head, paid * held, nodes)])
    )
    taken, labels = np.maximum(-outflow, 0) * (view_of(network).low < 0), tuple(network.labels)
    totals = np.column_stack([taken, taken[:, None] * unit])
    if (timeline := metadata_of(network).timeline) is not None:
        labels, periods = timeline.places, len(timeline.periods)
        totals = totals[: periods * len(labels)].reshape(periods, len(labels), -1).sum(axis=0)
    own = np.flatnonzero(totals[:, 0] > 0)
    return pd.DataFrame(
        {"node": names_at(labels, own), **dict(zip(("delivered", *PARTS), totals[own].T, strict=True))}
    )


def _of_plan(solution: PlanSolution) -> DataFrame:
    plan, amounts = solution.problem, tidy_amounts(solution)
    value, recipes, shape = plan._values, plan._recipes, plan._shape(False)
    node = np.arange(np.prod(shape)).reshape(shape)
    spent, moves = np.zeros((*shape, len(PARTS))), []
    at_sites = value("node_cost") * amounts["passed"]
    spent[..., 0], spent[..., 2] = at_sites * (value("gives") > 0), at_sites * (value("gives") == 0)
    for amount, tail, head in ("shipped", plan.tail, plan.head), ("returned", plan.head, plan.tail):
        product, period, lane = cells = np.nonzero(amounts[amount])
        arrives = product, period + value("lead_time")[cells].astype(np.int64), head[lane]
        moves.append(Moves(node[product, period, tail[lane]], node[arrives], amounts[amount][cells]))
        np.add.at(spent[..., 1], arrives, moves[-1].sent * value("cost")[cells])
    kept, at_hand = amounts["kept"][:, :-1], amounts["passed"].copy()
    moves.append(Moves(node[:, :-1][kept > 0], node[:, 1:][kept > 0], kept[kept > 0]))
    spent[:, 1:, :, 3] = kept * value("stock_cost")[:, :-1]
    at_hand[:, 1:] += kept * (1 - value("stock_loss")[:, :-1])
    at_hand[:, 0] += value("stock_opening")[:, 0]
    made = recipes.product, slice(None), recipes.site
    taken = recipes.amount[:, None] * amounts["made"][made]
    moves.append(Moves(node[recipes.input, :, recipes.site].ravel(), node[made].ravel(), taken.ravel()))
    unit = _unit_costs(moves, at_hand.ravel(), spent.reshape(-1, len(PARTS))).reshape(spent.shape)
    delivered, parts = amounts["delivered"].sum(axis=1), (amounts["delivered"][..., None] * unit).sum(axis=1)
    product, site = cells = np.nonzero(delivered)
    table = keys_of(plan, product, None) | {
        "node": names_at(tuple(plan.labels), site),
        "delivered": delivered[cells],
    }
    table |= dict(zip(PARTS, parts[cells].T, strict=True))
    if "price" in plan._own:
        table["revenue"] = (value("price") * solution._served).sum(axis=1)[cells]
    return pd.DataFrame(table)
