"""Why no design is feasible: a few of its conditions that cannot hold together."""

import contextlib
import dataclasses

import numpy as np

from ..._model.design.switched import Switched
from ..._runtime.control import Control, LimitReached
from ..._runtime.errors import NumericalError
from ..._runtime.types import Array
from .bounds import tightened
from .strong import Strong
from .tree import any_choice

MOST_SEARCHES = 60
FEWEST_SECONDS, TIMES_THE_PROOF = 5, 3  # the explanation takes no longer than the greater of these


def conflict_in(problem: Switched, control: Control) -> Array:
    """Conditions are left out, in halves and then in ever smaller parts, as long as the rest stays infeasible."""
    program = problem.flows._program()
    program, own = (
        dataclasses.replace(program, cost=0 * program.cost),
        Control(max(FEWEST_SECONDS, TIMES_THE_PROOF * control.seconds)),
    )
    own.deadline = min(own.deadline, control.deadline)
    needed, waiting = np.arange(problem.n_conditions), np.array_split(np.arange(problem.n_conditions), 2)
    with contextlib.suppress(LimitReached, NumericalError):
        for _ in range(MOST_SEARCHES):
            if not waiting or len(needed) == 1:
                break
            part = waiting.pop(0)
            fewer = problem.only(rest := np.setdiff1d(needed, part))
            model = Strong(fewer, tightened(fewer, program))
            if len(rest) and any_choice(model, model.program, own) is None:
                needed = rest
            elif len(part) > 1:
                waiting[:0] = np.array_split(part, 2)
    return needed
