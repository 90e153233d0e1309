"""Cost scaling: phases of push-relabel with an ever smaller epsilon, on the arcs that can still matter.

Costs are multiplied by a power of two above the number of nodes, so a flow is optimal at an epsilon of 1.
It usually is far sooner, and *price refinement* proves that by finding exact potentials for it.

An arc whose reduced cost is many epsilons from zero is unlikely to change again, so a phase leaves it
out. That is only a guess: the phase looks at all arcs from time to time, and so does the proof.
"""

import math

import numpy as np

from ..._runtime.control import NO_LIMIT, WORK_PER_CALL, Control
from ..._runtime.jit import index, kernel, signed
from ..._runtime.types import Array
from ..graph.queue import SIZE, Queue, dequeue, enqueue
from ..graph.residual import (
    COST,
    EVERYTHING,
    HEAD,
    ROOM,
    Flows,
    Residual,
    build,
    places,
    read_flows,
    saturate,
)
from .integral import Integral
from .refine import DONE, PAUSED, STUCK, DualResult, Nodes, refine

SCALING_BITS = 4  # epsilon falls by 2**4 in each phase
FEWEST_ARCS = 2  # for each node: among fewer, prices drift far, and the guess fails
REACH = 64  # epsilons: the reduced cost beyond which a phase leaves an arc out
PROOF_FROM = 1 / 8  # of a unit of cost: the epsilon from which the flow may already be optimal
PROOF_SCANS = 10  # of each node, before price refinement gives up
LOOK_EVERY = 8  # passes over the arcs: the work between two looks at the arcs left out


class Scaling:
    def __init__(self, flows: Flows, excess: Array, kind: type) -> None:
        self.flows, self.count, self.shift = flows, len(excess), len(excess).bit_length()
        self.nodes, self.graph = Nodes.allocate(excess), Residual.allocate(len(excess), len(flows.tail), kind)
        self.active = 1.0  # the least share of the nodes that have held an excess in this phase
        self.later = 0  # the phases that are likely to follow
        self.scan = 2 + 4 * min(len(excess) / (len(flows.tail) + 1), 1)  # its effort: short lists cost more
        self._list = np.empty(len(flows.tail), np.uint32)

    def phase(self, epsilon: int, reach: int, control: Control) -> int:
        """Make the flow feasible and optimal to within epsilon. After a wrong guess it goes on with more arcs."""
        flows, nodes, is_listed = self.flows, self.nodes, np.zeros(len(self._list), np.bool_)
        self.active = 1.0
        while True:
            count = saturate(flows, nodes.price, nodes.excess, self.shift, reach, is_listed, self._list)
            if count < FEWEST_ARCS * self.count and reach < EVERYTHING:
                reach = min(4 * reach, EVERYTHING)
                continue
            chosen = self._list[:count]
            build(flows, chosen, self.graph)
            control.exert(5 * len(flows.tail) + 20 * len(chosen))
            queue, code, is_sound = Queue.of(nodes.excess > 0), PAUSED, True
            nodes.relabels[0], work = self.count, min(LOOK_EVERY * 2 * len(flows.tail) + 1000, WORK_PER_CALL)
            while code == PAUSED and is_sound and not control.out_of_time():
                code, done = refine(self.graph, nodes, queue, self.shift, epsilon, work)
                control.work += done
                self.active = min(self.active, queue.state.item(SIZE) / self.count)
                control.exert(done * self.scan + 5 * len(flows.tail) * (reach < EVERYTHING))
                if reach < EVERYTHING:
                    read_flows(self.graph, chosen, flows)
                    is_sound = code != STUCK and violation(flows, nodes.price, self.shift) <= epsilon
            read_flows(self.graph, chosen, flows)
            if is_sound:
                return code
            reach = min(reach * (16 if code == STUCK else 2), EVERYTHING)

    def phases_left(self) -> float:
        """Within a phase, the number of nodes that hold an excess falls by about equal factors."""
        return self.later + math.log(self.active * self.count + 1) / math.log(self.count + 1)

    def exact_potential(self, most_scans: int) -> Array | None:
        potential = self.nodes.price >> self.shift
        is_settled = refine_prices(self.graph, potential, Queue.of(np.ones(self.count, np.bool_)), most_scans)
        return potential if is_settled and not violation(self.flows, potential, 0) else None


def cost_scaling(integral: Integral, control: Control) -> DualResult:
    flows, excess, largest = integral.flows, integral.excess, integral.largest
    scaling, phases = Scaling(flows, excess, integral.kind), 0
    # A few very dear arcs would add phases that do no good. One global update can still climb over them.
    sample = np.abs(flows.cost[:: len(flows.cost) // 500 + 1])
    usual = int(np.quantile(sample, 0.9)) if len(sample) else 0
    epsilon = (
        1 << scaling.shift + min(max(usual, (largest << SCALING_BITS) // scaling.count), largest).bit_length()
    )
    last = max(int(PROOF_FROM * 2**scaling.shift), 1)
    likely = max(math.ceil(math.log2(epsilon / last) / SCALING_BITS), 1)
    control.show_progress(lambda: scaling.phases_left() / likely)
    feasible: Array | None = None  # the last phase's flow, to show if time runs out
    while True:
        epsilon, phases = max(epsilon >> SCALING_BITS, 1), phases + 1
        scaling.later = max(likely - phases, 0)
        control.tell(f"phase {phases}")
        code = scaling.phase(
            epsilon, min(REACH * epsilon, EVERYTHING) if phases > 1 and epsilon > 1 else EVERYTHING, control
        )
        if code != DONE:
            if feasible is not None:
                flows.flow[:], excess[:] = feasible, 0
            return DualResult(code, scaling.nodes.price >> scaling.shift, phases)
        feasible = flows.flow.copy() if control.deadline < math.inf else None
        if epsilon <= last or not largest:
            potential = scaling.exact_potential(PROOF_SCANS * scaling.count if epsilon > 1 else NO_LIMIT)
            if potential is not None:
                return DualResult(DONE, potential, phases)


@kernel
def refine_prices(graph: Residual, potential: Array, queue: Queue, most_scans: int) -> bool:
    """Lower potentials until no direction with room has a negative reduced cost (Bellman and Ford)."""
    for _ in range(most_scans):
        if not queue.state[SIZE]:
            break
        node = dequeue(queue)
        for place in places(graph, node):
            other = index(graph.edge[index(place), HEAD])
            highest = potential[node] - signed(graph.edge[index(place), COST])
            if potential[other] > highest and graph.edge[index(place), ROOM] < graph.width[index(place)]:
                potential[other] = highest
                enqueue(queue, other)
    return not queue.state[SIZE]


@kernel
def violation(flows: Flows, price: Array, shift: int) -> int:
    """The least epsilon for which the flow is optimal at these prices."""
    worst = 0
    for arc in range(len(flows.tail)):
        reduced = (flows.cost[arc] << shift) - price[index(flows.tail[arc])] + price[index(flows.head[arc])]
        worst = max(worst, -reduced * (flows.flow[arc] < flows.width[arc]), reduced * (flows.flow[arc] > 0))
    return worst
