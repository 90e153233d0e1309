"""The schedule of the automatic choice: the next turn goes to the method with the least work still to do.

That work is a forecast. Before a method has run, it is its `Entrant.prior`. After that it has two parts:

- A multiple of what the method has done, which is less for one that seldom drags on. This alone would share the
  turns out evenly, and lose a factor of the number of methods.
- What the rest of the way would take at its pace over the latter half of its work, if it can tell how far it has come.
  This makes one that is gaining pull ahead. It is at most a multiple of its work, so none is ever given up.

So no method does more than a fixed multiple of the winner's work and prior. Work is counted and not timed. A second
thread lets the runner-up work ahead, but its reports are read in the same order, so the same method wins.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple, TypeAlias

from .._model.solution import Attempt, NetworkSolution, Stats, Status
from .._runtime.control import Control, cores
from .._runtime.errors import NumericalError
from .._runtime.turns import CalledOff, Lane, Paused, Report
from .base import GAVE_UP, GaveUp

Outcome: TypeAlias = NetworkSolution | GaveUp
MOST_AHEAD = 16
SHORTEST_TURN = 10  # like the priors, this is effort for each unit of the problem's size
OVERTAKEN = "overtaken"  # the outcome of an attempt that was paused when another one finished


class Entrant(NamedTuple):
    name: str
    run: Callable[[Control], Outcome]
    prior: float
    tail: float  # the multiple of its work so far that it is taken to need again
    most_ahead: float = (
        MOST_AHEAD  # and the most that it is taken to need beyond that, while it makes no progress
    )


def forecast(entrant: Entrant, reports: list[Report], size: float) -> float:
    if not reports:
        return entrant.prior * size
    effort, left = reports[-1]
    if not left:
        return entrant.tail * effort
    # Setting up, when it could not yet tell, is no part of its pace.
    then, share = max(
        (each for each in reports if each.effort <= effort / 2 or each.left is None),
        default=Report(0, None),
        key=lambda each: each.effort,
    )
    share = 1.0 if share is None else share
    rest = left * (effort - then) / (share - left) if share > left else math.inf
    return entrant.tail * effort + min(rest, entrant.most_ahead * effort)


class Race:
    """The favourite runs on the caller's thread. The others are not even listed until its forecast passes `wait`."""

    def __init__(
        self,
        favourite: Entrant,
        others: Callable[[], Iterable[Entrant]],
        wait: float,
        size: float,
        control: Control,
    ) -> None:
        self.favourite, self.size, self.control, self._wait = favourite, size, control, wait
        self._others: Callable[[], Iterable[Entrant]] | None = others
        self.reports: dict[Entrant, list[Report]] = {favourite: []}  # of those that are still in the race
        self.paused: dict[Entrant, Paused[Outcome]] = {}
        self.attempts: list[Attempt] = []
        self.result: tuple[Entrant, Outcome, int] | None = None

    def run(self) -> Outcome:
        """Its stats list all that had a turn, with the winner last."""
        lane = Lane(self.control, SHORTEST_TURN * self.size, self._after_own_turn)
        try:
            self._end(self.favourite, _caught(self.favourite, lane.control), lane)
            self._let_others_run()
        except CalledOff:
            pass
        finally:
            for each in self.paused.values():
                each.call_off()
        assert self.result is not None
        # A race lies in a cycle of references, which would hold the answer's arrays until the collector runs.
        (winner, outcome, work), self.result = self.result, None
        losers = [(each, reports) for each, reports in self.reports.items() if reports and each is not winner]
        self.attempts += [Attempt(each.name, OVERTAKEN, int(reports[-1].effort)) for each, reports in losers]
        outcome.stats.work += work
        outcome.stats.attempts = (*self.attempts, Attempt(winner.name, "", outcome.stats.work))
        outcome.stats.work += sum(each.work for each in self.attempts)
        return outcome

    def _after_own_turn(self, report: Report) -> None:
        self.reports[self.favourite].append(report)
        if self._remaining(self.favourite) > self._wait * self.size:
            self._let_others_run()

    def _remaining(self, entrant: Entrant) -> float:
        return forecast(entrant, self.reports[entrant], self.size)

    def _let_others_run(self) -> None:
        """Until it is the favourite's turn."""
        for each in self._others() if self._others else ():
            self.reports[each] = []
            self.paused[each] = Paused(partial(_caught, each), self.control, SHORTEST_TURN * self.size)
        self._others = None
        while True:
            leader = min(self.reports, key=self._remaining)
            self._use_spare_core(leader)
            if leader is self.favourite:
                return
            self.control.out_of_time()  # it raises if the caller was cancelled
            try:
                result = self.paused[leader].take_turn()
            except MemoryError:  # the favourite may still fit
                result = GaveUp("it ran out of memory", Stats(method=leader.name))
            if isinstance(result, Report):
                self.reports[leader].append(result)
            else:
                self._end(leader, result, self.paused[leader].lane)

    def _use_spare_core(self, leader: Entrant) -> None:
        if min(self.control.threads, cores()) > 1:
            able = [each for each, own in self.paused.items() if each is not leader and not own.has_ended]
            chosen = min(
                able, key=lambda each: forecast(each, self.paused[each].ahead[:], self.size), default=None
            )
            for each, own in self.paused.items():
                own.run_ahead(each is chosen)

    def _end(self, entrant: Entrant, outcome: Outcome, lane: Lane) -> None:
        """An answer ends the race. So does an optimum that only needs its proof, and the last one to give up."""
        is_last = len(self.reports) == 1 and self._others is None
        if (
            not isinstance(outcome, GaveUp)
            or is_last
            or (outcome.start and outcome.start.status == Status.OPTIMAL)
        ):
            self.result = entrant, outcome, lane.control.work
            raise CalledOff
        del self.reports[entrant]
        self.attempts.append(Attempt(entrant.name, GAVE_UP, int(lane.effort), outcome.reason))


def _caught(entrant: Entrant, control: Control) -> Outcome:
    try:
        return entrant.run(control)
    except NumericalError as error:
        return GaveUp(str(error), Stats(method=entrant.name))
