"""The master's view of the shares: it adds up their volumes, and has any that is lost built again."""

import math
from typing import Any

import numpy as np

from ...._model.routes import Bushes, gathered
from ...._runtime.cluster.pools import Pinned
from ...._runtime.control import WORK_PER_CALL, Control
from ...._runtime.errors import ClusterError
from ...._runtime.types import Array, Floats
from ..dispatch import Dispatcher
from ..run import Run
from ..search import search_work
from .share import Depot, Order, Report, obey

MOST_LOSSES = 5  # of one share: more are not bad luck
FEW_SHARES = 4
GOLDEN = (5**0.5 - 1) / 2


def team_size(run: Run) -> int:
    """Twice the shares halve the time of the searches, but need more exchanges, each with twice the messages.
    So on a cluster, the number that pays grows only with the root of the work."""
    paying = max(FEW_SHARES, math.isqrt(search_work(run.roads) // WORK_PER_CALL))
    return min(run.pool.width, len(run.roads.origin), paying if run.pool.is_remote else run.pool.width)


class Disturbed(Exception):
    """A share was lost, and now has its shortest paths alone."""


class Team:
    is_warm = False

    def __init__(self, run: Run, size: int) -> None:
        self.run, self.turn, self.losses = run, 0, [0] * size
        # Neighbouring origins are kept apart, in space and in time, so that all stretches of work load the roads alike.
        order = np.argsort(np.arange(len(run.roads.origin)) * GOLDEN % 1, kind="stable")
        self.members = np.array_split(order, size)
        self.reports = [Report(np.zeros(len(run.roads.star.arc)), 0.0)] * size
        self.dispatcher = Dispatcher(run.pool, run.tasks, Control())  # the shares watch the time themselves
        run.pool.share(Depot(run.links, run.control.inner()))

    def __len__(self) -> int:
        return len(self.members)

    @property
    def volume(self) -> Floats:
        volume: Floats = np.maximum(sum(each.volume for each in self.reports), 0.0)
        return volume

    def total(self, name: str) -> float:
        return float(sum(getattr(each, name) for each in self.reports))

    def start(self, bushes: Bushes | None) -> Array:
        """From these, or else from the shortest paths on empty roads. Return the pairs found to have no path."""
        self.is_warm = bushes is not None
        if bushes is not None:
            self.reports = self._send(
                {share: ("adopt", (bushes.some(own),)) for share, own in enumerate(self.members)}, True
            )
            return np.empty(0, np.int64)
        replies, stranded = self._send(dict.fromkeys(range(len(self)), ("plant", (self.volume,))), True), []
        self.reports = [report for report, _ in replies]
        for own, (_, lost) in zip(self.members, replies, strict=True):
            stranded.append(gathered(self.run.roads.first_pair, own)[1][lost] if len(lost) else lost)
        return np.sort(np.concatenate(stranded))

    def ask(self, action: str, *arguments: object) -> list[Any]:
        """Call a method of every share. Reports are kept."""
        replies = self._send(dict.fromkeys(range(len(self)), (action, arguments)), False)
        lost = [share for share, reply in enumerate(replies) if reply is None]
        self.reports = [
            new if isinstance(new, Report) else old for new, old in zip(replies, self.reports, strict=True)
        ]
        if not lost:
            return replies
        for share in lost:
            self.losses[share] += 1
        if max(self.losses) > MOST_LOSSES:
            raise ClusterError(
                "a share of the origins keeps killing its workers; give them more memory, or use more of them"
            )
        for share, (report, _) in zip(
            lost, self._send(dict.fromkeys(lost, ("plant", (self.volume,))), True, 0), strict=True
        ):
            self.reports[share] = report
        # New shares lack the latest knees.
        self._send(dict.fromkeys(range(len(self)), ("bend", (self.run.links,))), False)
        raise Disturbed

    def bushes(self) -> Bushes:
        return Bushes.joined(self.ask("hand_over")).some(np.argsort(np.concatenate(self.members)))

    def _send(self, calls: dict[int, Any], is_new: bool, advance: int = 1) -> list[Any]:
        self.turn += advance
        roads = self.run.roads
        orders = [
            Order(
                share,
                self.turn,
                action,
                arguments,
                roads.some(self.members[share]) if is_new else None,
            )
            for share, (action, arguments) in calls.items()
        ]
        sizes, homes = [len(self.members[share]) for share in calls], list(map(Pinned, calls))
        return [
            reply for reply, _ in self.dispatcher.receive(self.dispatcher.send(obey, orders, sizes, homes))
        ]
