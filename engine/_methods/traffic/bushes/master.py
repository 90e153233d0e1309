"""The master's view of the shares: it adds up their volumes, and has any that is lost built again."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from ...._model.routes import Bushes, gathered
from ...._runtime.cluster.pools import Pinned
from ...._runtime.control import WORK_PER_CALL, Control
from ...._runtime.errors import ClusterError
from ...._runtime.types import Array, Floats
from ..dispatch import Dispatcher
from ..run import Run
from ..search import search_work
from .share import Report, Share, Task, WorkerState, run_task

MOST_LOSSES = 5  # of one share: more are not bad luck
FEW_SHARES = 4
P = ParamSpec("P")
T = TypeVar("T")
GOLDEN = (5**0.5 - 1) / 2


def share_count(run: Run) -> int:
    """Compute time falls as 1/k with k shares, and messaging grows as k. So on a cluster the best k is about
    sqrt(compute time / cost of a message)."""
    paying = max(FEW_SHARES, math.isqrt(search_work(run.roads) // WORK_PER_CALL))
    return min(run.pool.width, len(run.roads.origin), paying if run.pool.is_remote else run.pool.width)


class ShareLost(Exception):
    """A share was lost, and now has its shortest paths alone."""


class Master:
    is_warm = False

    def __init__(self, run: Run, size: int) -> None:
        self.run, self.turn, self.losses = run, 0, [0] * size
        # Neighbouring origins are kept apart, in space and in time, so that all stretches of work load the roads alike.
        order = np.argsort(np.arange(len(run.roads.origin)) * GOLDEN % 1, kind="stable")
        self.members = np.array_split(order, size)
        self.reports = [Report(np.zeros(len(run.roads.star.arc)), 0.0)] * size
        self.dispatcher = Dispatcher(run.pool, run.tasks, Control())  # the shares watch the time themselves
        run.pool.share(WorkerState(run.links, run.control.inner()))

    def __len__(self) -> int:
        return len(self.members)

    @property
    def volume(self) -> Floats:
        volume: Floats = np.maximum(sum(each.volume for each in self.reports), 0.0)
        return volume

    @property
    def total(self) -> Report:
        return Report._make(map(sum, zip(*self.reports, strict=True)))

    def start(self, bushes: Bushes | None) -> Array:
        """From these, or else from the shortest paths on empty roads. Return the pairs found to have no path."""
        self.is_warm = bushes is not None
        if bushes is not None:
            given = {share: (bushes.some(own),) for share, own in enumerate(self.members)}
            self.reports = self._send(Share.adopt, given, is_new=True)
            return np.empty(0, np.int64)
        replies = self._send(Share.load_on_trees, self._for_all(self.volume), is_new=True)
        self.reports, stranded = [report for report, _ in replies], []
        for own, (_, lost) in zip(self.members, replies, strict=True):
            stranded.append(gathered(self.run.roads.first_pair, own)[1][lost] if len(lost) else lost)
        return np.sort(np.concatenate(stranded))

    def call(self, method: Callable[Concatenate[Share, P], T], *arguments: P.args, **_: P.kwargs) -> list[T]:
        """Call a method of every share, and keep their reports. Raises `ShareLost`, once that share is built anew."""
        replies = self._send(method, self._for_all(*arguments))
        self.reports = [
            new if isinstance(new, Report) else old for new, old in zip(replies, self.reports, strict=True)
        ]
        if lost := [share for share, reply in enumerate(replies) if reply is None]:
            self._rebuild(lost)
            raise ShareLost
        return replies

    def bushes(self) -> Bushes:
        return Bushes.joined(self.call(Share.stored_bushes)).some(np.argsort(np.concatenate(self.members)))

    def _rebuild(self, lost: list[int]) -> None:
        for share in lost:
            self.losses[share] += 1
        if max(self.losses) > MOST_LOSSES:
            raise ClusterError(
                "a share of the origins keeps killing its workers; give them more memory, or use more of them"
            )
        self.turn -= 1  # the new shares take the turn that the lost ones missed
        replies = self._send(Share.load_on_trees, dict.fromkeys(lost, (self.volume,)), is_new=True)
        for share, (report, _) in zip(lost, replies, strict=True):
            self.reports[share] = report
        self._send(Share.use_links, self._for_all(self.run.links))  # new shares lack the latest knees

    def _for_all(self, *arguments: object) -> dict[int, tuple[object, ...]]:
        return dict.fromkeys(range(len(self)), arguments)

    def _send(
        self, method: Callable[..., Any], arguments: Mapping[int, Any], is_new: bool = False
    ) -> list[Any]:
        self.turn += 1
        roads = self.run.roads
        tasks = [
            Task(share, self.turn, method, own, roads.some(self.members[share]) if is_new else None)
            for share, own in arguments.items()
        ]
        sizes, homes = [len(self.members[share]) for share in arguments], list(map(Pinned, arguments))
        sent = self.dispatcher.send(run_task, tasks, sizes, homes)
        return [reply for reply, _ in self.dispatcher.receive(sent)]
