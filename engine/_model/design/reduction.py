"""A design is solved in two stages: a search chooses what is open, and then the base is solved under that choice.

So the flows always come from spanflow's own methods, and a closed arc carries exactly nothing.
"""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from ..._runtime.errors import NumericalError
from ..._runtime.types import Array
from ..certificates import Conflict
from ..labels import LISTED, listing
from ..problem import Problem
from ..reduction import Reduction
from ..solution import Solution, Status, claim_of
from .bases import narrowed, written_out
from .decisions import Decisions
from .problem import Design, Terms
from .solution import DesignSolution
from .switched import Switched, SwitchedSolution


class DesignReduction(Reduction):
    def __init__(self, design: Design) -> None:
        self.design, self.decisions = design, Decisions(design)

    def stage(self, parts: list[Solution]) -> Problem | None:
        flows, decisions = self.design._flows, self.decisions
        keys = decisions.keys
        if not parts:
            return decisions.switched(*written_out(flows, keys.place[~keys.on_lanes]))
        if len(parts) > 1:
            return None
        if (choice := claim_of(parts[0]).flow) is None:  # if no rule is to blame, the base has a certificate
            proof = parts[0].certificate
            return flows if isinstance(proof, Conflict) and not len(proof.conditions) else None
        is_open, batches = choice[: keys.size] > 0, decisions.batches
        if len(choice) != keys.size + batches.size or (choice < 0).any():
            raise ValueError("its design is not one for this problem")
        batches = batches._replace(value=batches.value * choice[keys.size :])
        floors = decisions.floors.where(is_open[decisions.switch_of(decisions.floors)])
        most = Terms.joined() if parts[0].status == Status.UNBOUNDED else batches
        return narrowed(flows, keys.where(~is_open), Terms.joined(floors, batches), most)

    def is_finish(self, stage: Problem) -> bool:
        return not isinstance(stage, Switched)

    def start_for(self, stage: Problem, start: Solution, place: int) -> Solution | None:
        """An earlier design, of which the search takes what is open."""
        if place or not isinstance(start, DesignSolution) or not math.isfinite(start.upper_bound):
            return None
        if start.problem._dimensions != self.design._dimensions:
            return None
        is_open = np.isin(self.decisions.codes(self.decisions.keys), self.decisions.codes(start._opened))
        return SwitchedSolution(stage, Status.LIMIT, start.stats, flow=1.0 * is_open)

    def may_round(self, solution: Solution) -> bool:
        return True

    def interpret(self, parts: list[Solution]) -> DesignSolution:
        search, last = cast(SwitchedSolution, parts[0]), parts[-1]
        if len(parts) > 1 and search.status != Status.OPTIMAL != last.status and last.certificate is not None:
            return DesignSolution(self.design, parts, self.decisions, last.status, last.certificate)
        if search.status == Status.UNBOUNDED:
            raise NumericalError(
                "some flows earn without end but for bounds that are too large to search with"
            )
        if len(parts) > 1 and (last.status != Status.OPTIMAL or not math.isfinite(search.upper_bound)):
            raise NumericalError(
                f"the search ended as {search.status}, but the flows of its design are {last.status}; "
                "the numbers may be too far apart"
            )
        proof = search.certificate
        if isinstance(proof, Conflict):
            proof = self._explain(proof.conditions)
        return DesignSolution(self.design, parts, self.decisions, search.status, proof)

    def _explain(self, conditions: Array) -> Conflict:
        named = list(self._named(conditions))
        names = listing([name for name, _ in named[:LISTED]], len(named))
        about = Terms.joined(*(terms for _, terms in named))
        message = f"The flows are feasible by themselves, but HiGHS finds no design that keeps {names}."
        return Conflict(
            message, conditions, *(np.unique(about.place[about.on_lanes == each]) for each in (True, False))
        )

    def _named(self, conditions: Array) -> Iterator[tuple[str, Terms]]:
        first = 0
        for words, about, count in self.decisions.conditions():
            for row in conditions[(first <= conditions) & (conditions < first + count)] - first:
                if about is None:
                    yield words, Terms.joined()
                else:
                    yield f"{words} {self.design._name_term(about, row)}", about.where(np.array([row]))
            first += count
