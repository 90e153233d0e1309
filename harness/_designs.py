"""Public design instances, and the plain model that a user would hand to HiGHS."""

import math
from pathlib import Path

import numpy as np
from scipy import sparse

import spanflow as sf
from spanflow._model.linear import LinearProgram, program_of
from spanflow._runtime.types import Array, Floats

from ._peers import timed


def public_design(path: Path) -> sf.Design:
    """The folder's name tells the format: fcnetlib, canad, fctp, orlib or holmberg."""
    family = path.parent.name
    if family == "fcnetlib":
        data = dict(np.load(path))
        fixed = data.pop("fixed")
        return sf.Design(sf.Network(**data), fixed_cost=fixed)
    words = path.read_text().replace("\x1a", " ").replace("\0", " ").split()
    numbers = np.array(words[family == "canad" :], float)
    if family == "canad":
        _, count, pairs = numbers[:3].astype(int)
        arcs, demands = (
            numbers[3 : 3 + 7 * count].reshape(-1, 7),
            numbers[3 + 7 * count :][: 3 * pairs].reshape(-1, 3),
        )
        ends, trips = (each[:, :2].T.astype(int) - 1 for each in (arcs, demands))
        flows = sf.Multicommodity(*ends, arcs[:, 2], arcs[:, 3], *trips, demands[:, 2])  # type: ignore[call-arg]
        return sf.Design(flows, fixed_cost=arcs[:, 4])
    sites, customers = numbers[:2].astype(int)
    cells = sites * customers
    if family == "fctp":
        supply, demand, cost, fixed = np.split(numbers[2:], np.cumsum([sites, customers, cells]))
        return sf.Design(_two_tiers(supply, demand, cost), fixed_cost=fixed)
    (supply, fixed), rest = numbers[2 : 2 + 2 * sites].reshape(-1, 2).T, numbers[2 + 2 * sites :]
    if family == "orlib":
        demand, cost = rest[:: sites + 1], rest.reshape(customers, -1)[:, 1:].T
    else:
        demand, cost = rest[:customers], rest[customers:][:cells].reshape(sites, customers)
    return sf.Design(
        _two_tiers(supply, demand, (cost / demand).ravel()),
        node_fixed_cost=np.append(fixed, np.zeros(customers)),
        single_source=(np.arange(sites + customers) >= sites) & (family == "holmberg"),
    )


def _two_tiers(supply: Floats, demand: Floats, cost: Floats) -> sf.Network:
    tail, head = np.divmod(np.arange(len(cost)), len(demand))
    return sf.Network(
        tail, len(supply) + head, cost, sf.Between(np.append(0 * supply, -demand), np.append(supply, -demand))
    )


def plain_model(design: sf.Design) -> tuple[LinearProgram, int]:
    """One row for each fixed cost, with the arc's capacity or the site's. The columns from the second value on are
    whole.

    It takes fixed costs on arcs or on sources, and single sources whose demand is fixed.
    """
    base, costs = design.base, design._terms["fixed_cost"]
    if isinstance(base, sf.Multicommodity):
        demand = sparse.csr_array(
            (base.demand, (np.arange(len(base.demand)), base.origin)), (len(base.demand), base.n_nodes)
        )
        demand -= sparse.csr_array(
            (base.demand, (np.arange(len(base.demand)), base.destination)), demand.shape
        )
        networks, upper = (
            [base.network.replace(supply=each) for each in demand.toarray()],
            base.capacity.astype(float),
        )
    else:
        assert isinstance(base, sf.Network)
        networks, ends = [base], program_of([base])
        is_direct = not np.isin(base.head, base.tail).any()
        most = (
            np.minimum(ends.high[base.tail], -ends.low[base.head]) if is_direct else ends.high.clip(0).sum()
        )
        upper = np.minimum(base.upper, most).astype(float)
    flows, arcs = program_of(networks), np.arange(design.n_arcs)
    at_tail = sparse.csr_array((np.ones(len(arcs)), (design.tail, arcs)), (design.n_nodes, len(arcs)))
    places: Array = costs.place + design.n_arcs * ~costs.on_lanes
    use = sparse.vstack([sparse.eye_array(len(arcs)), at_tail], "csr")[places]
    most = np.append(upper, flows.high[: design.n_nodes])[places]
    matrix = sparse.block_array(
        [[flows.matrix, None], [sparse.hstack([use] * len(networks)), sparse.diags_array(-most)]]
    )
    is_single = design._terms["single_source"].size > 0
    unit = np.append(-flows.low[design.head] if is_single else np.ones(flows.n_arcs), np.ones(costs.size))
    program = LinearProgram(
        sparse.csc_array(matrix @ sparse.diags_array(unit)),
        np.append(flows.cost, costs.value) * unit,
        np.append(flows.lower, np.zeros(costs.size)),
        np.append(np.ones(flows.n_arcs) if is_single else flows.upper, np.ones(costs.size)),
        np.append(flows.low, np.full(costs.size, -math.inf)),
        np.append(flows.high, np.zeros(costs.size)),
    )
    return program, 0 if is_single else flows.n_arcs


def with_plain_highs(design: sf.Design, gap: float, time_limit: float) -> tuple[float, float, float]:
    """Its seconds, its best cost and its bound."""
    import highspy

    from spanflow._methods.coupled.general import as_highs

    (program, first), highs = plain_model(design), highspy.Highs()
    for name, value in ("output_flag", False), ("mip_rel_gap", gap), ("time_limit", float(time_limit)):
        highs.setOptionValue(name, value)
    highs.passModel(as_highs(program))
    whole = np.arange(first, program.n_arcs, dtype=np.int32)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    seconds, _ = timed(highs.run)
    return seconds, highs.getInfo().objective_function_value, highs.getInfo().mip_dual_bound
