"""One worker's share of the origins. Its bushes stay with it, and only vectors of links come and go."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...._model.routes import Bushes
from ...._runtime.control import Control, LimitReached
from ...._runtime.types import Array, Floats
from ..links import Links
from ..roads import Roads
from ..run import GRACE, dot
from ..search import blocks, lengths
from ..shift import Loads, evaluate_all
from .segments import EXCESS, FIXED, SHORTEST, LinkState, SegmentPairs, balance, improve, shortest_costs
from .store import Workspace, load_on_trees, remove_cycles, room_for, trimmed

WORTH_A_MOVE = 0.3  # of the mean excess of a pair: one with less is not worth a move
# A bush's pairs may have a link for every so many of the network's. Only the first rounds would want more.
PAIR_ROOM, LEAST_PAIR_ROOM = 4, 4000


class Report(NamedTuple):
    """A share's flows after a task, and what the task saw."""

    volume: Floats
    fixed: float
    excess: float = 0.0
    shortest: float = 0.0
    work: int = 0  # the links of its pairs


class Share:
    def __init__(self, roads: Roads, links: Links, control: Control) -> None:
        self.roads, self.links, self.control, self.space = roads, links, control, Workspace.allocate(roads)
        self.blocks = blocks(roads)
        self.bushes: list[Bushes] = []  # these two are by block
        self.pairs: dict[int, SegmentPairs] = {}
        self.volume, self.fixed = np.zeros(len(roads.star.arc)), 0.0

    def load_on_trees(self, volume: Floats, given: Bushes | None = None) -> tuple[Report, Array]:
        """Send along the shortest paths at these volumes all that the `given` side flows leave. Also return the pairs
        that have no path."""
        roads, by_class = self.roads, np.zeros_like(self.roads.fixed)
        length, is_reached = (
            lengths(roads, self.links.given(volume).at(volume)[0]),
            np.empty(len(roads.demand), bool),
        )
        for start, stop in self.blocks:
            self.control.check_time(GRACE)
            new = room_for(roads, stop - start)
            sides = trimmed(new) if given is None else given.some(np.arange(start, stop))
            load_on_trees(roads, start, length, sides, self.space, new, by_class, is_reached)
            self.bushes.append(trimmed(new))
        return self._recounted(by_class), np.flatnonzero(~is_reached)

    def adopt(self, bushes: Bushes) -> Report:
        self.bushes = [bushes.some(np.arange(*block)) for block in self.blocks]
        return self.remove_cycles()

    def improve(self, volume: Floats, weight: float) -> Report:
        """A round of searches."""
        state, links = self._link_state(volume, weight)
        for block in range(len(self.blocks)):
            if self.control.out_of_time():
                break
            old, start = self._current(block), self.blocks[block][0]
            new = room_for(self.roads, len(old.tree))
            pairs = SegmentPairs.allocate(
                len(old.tree) * max(len(volume) // PAIR_ROOM, LEAST_PAIR_ROOM), len(new.side)
            )
            state = self._refitted(state, links)
            improve(self.roads, start, old, state, self.space, new, pairs)
            self.bushes[block], self.pairs[block] = trimmed(new), pairs.trimmed(new.first[-1])
        return self._report(state, volume)

    def balance(self, volume: Floats, weight: float, passes: int, excess: float) -> Report:
        """So many passes over the pairs, whose `excess` was this when last seen. It reports that of the first pass,
        as later ones do not see what other shares have done meanwhile."""
        state, links = self._link_state(volume, weight)
        count = sum(len(each.fixed) for each in self.pairs.values())
        seen = [excess]
        for _ in range(passes):
            state, state.tally[EXCESS] = self._refitted(state, links), 0
            for pairs in self.pairs.values():
                balance(pairs, state, WORTH_A_MOVE * seen[-1] / max(count, 1))
            seen.append(state.tally[EXCESS])
            if self.control.out_of_time():
                break
        return self._report(state, volume)._replace(excess=seen[1])

    def remove_cycles(self) -> Report:
        by_class = np.zeros_like(self.roads.fixed)
        for block, (start, stop) in enumerate(self.blocks):
            new = room_for(self.roads, stop - start)
            remove_cycles(self.roads, start, self._current(block), self.space, new, by_class)
            self.bushes[block] = trimmed(new)
        return self._recounted(by_class)

    def shortest_costs(self, marginal: Floats) -> float:
        """What the trips would cost on their shortest paths; NaN if time ran out."""
        length, shortest = lengths(self.roads, marginal), np.empty(len(self.roads.origin))
        for start, stop in self.blocks:
            try:
                self.control.check_time(GRACE)
            except LimitReached:  # raised from a task, it would look like the loss of the share
                return math.nan
            shortest_costs(self.roads, start, stop, length, self.space, shortest)
        return float(shortest.sum())

    def stored_bushes(self) -> Bushes:
        return Bushes.joined(self.bushes)

    def use_links(self, links: Links) -> Report:
        self.links = links
        return Report(self.volume, self.fixed)

    def _current(self, block: int) -> Bushes:
        if block in self.pairs:
            self.pairs.pop(block).write_back(self.bushes[block])
        return self.bushes[block]

    def _link_state(self, volume: Floats, weight: float) -> tuple[LinkState, Links]:
        links = self.links.given(volume)
        loads = Loads(volume + links.preload, *np.zeros((3, len(volume))))
        return LinkState(links.curves(volume), loads, weight, np.zeros(3)), links

    def _refitted(self, state: LinkState, links: Links) -> LinkState:
        state = state._replace(curves=links.curves(state.loads.volume - links.preload))
        evaluate_all(state.curves, state.loads)
        return state

    def _report(self, state: LinkState, volume: Floats) -> Report:
        self.volume = self.volume + (state.loads.volume - (volume + self.links.preload)) / state.weight
        self.fixed += state.tally[FIXED]
        work = sum(len(each.links) for each in self.pairs.values())
        return Report(self.volume, self.fixed, state.tally[EXCESS], state.tally[SHORTEST], work)

    def _recounted(self, by_class: Floats) -> Report:
        self.volume, self.fixed = by_class.sum(axis=0), dot(by_class, self.roads.fixed)
        return Report(self.volume, self.fixed)


class WorkerState:
    """What a worker holds for one solve. A task may run twice, so each share's last reply is kept."""

    def __init__(self, links: Links, control: Control) -> None:
        self.links, self.control = links, control
        self.shares: dict[int, Share] = {}
        self.replies: dict[int, tuple[int, Any]] = {}


class Task(NamedTuple):
    """A call of one of a share's methods."""

    share: int
    turn: int  # how many tasks the share has had before
    method: Callable[..., Any]
    arguments: tuple[Any, ...]
    roads: Roads | None = None  # for a share that is to be made


def run_task(worker: WorkerState, task: Task) -> Any:
    """None if the share is not on this worker, in the state that the task before this one left."""
    turn, reply = worker.replies.get(task.share, (None, None))
    if turn == task.turn:
        return reply
    if task.roads is not None:
        worker.shares[task.share] = Share(task.roads, worker.links, worker.control)
    elif turn != task.turn - 1:
        return None
    reply = task.method(worker.shares[task.share], *task.arguments)
    worker.replies[task.share] = task.turn, reply
    return reply
