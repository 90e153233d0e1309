"""Problems that are solved as one or more plain networks, and their answers."""

from functools import cached_property
from typing import Any, Protocol

import numpy as np

from .._errors import VerificationError
from .._types import Array
from .network import Network
from .solution import Solution, Stats


class Reduction(Protocol):
    def _stage(self, parts: list[Solution]) -> Network | None:
        """The next network to solve, given the answers so far."""

    def _interpret(self, parts: list[Solution]) -> "Reduced":
        """The answer in the user's terms."""


def reduction_of(problem: Any) -> Reduction | None:
    if isinstance(problem, Network):
        from .expansion import Expansion

        return None if problem._rules is None else Expansion(problem)
    return problem if hasattr(problem, "_stage") else None


class Reduced(Solution):
    """An answer that rests on those of its `_parts`. The user's arcs are the first of the last part's."""

    def __init__(self, problem: Any, parts: list[Solution], **changes: Any) -> None:
        last, network = parts[-1], getattr(problem, "network", problem)
        stats = Stats(**vars(last.stats))
        stats.pivots = sum(part.stats.pivots for part in parts)
        stats.degenerate_pivots = sum(part.stats.degenerate_pivots for part in parts)
        values: dict[str, Any] = {
            "objective": last._objective,
            "flow": None if last._flow is None else last._flow[: network.n_arcs].copy(),
            "potential": None if last._potential is None else last._potential.copy(),
            "certificate": last.certificate,
            "feasible": last.feasible,
            "lower_bound": last.lower_bound,
        }
        super().__init__(problem, last.status, stats, **values | changes)
        self._parts = parts

    def verify(self) -> bool:
        reduction = reduction_of(self.problem)
        assert reduction is not None
        for done, part in enumerate([*self._parts, None]):
            stage = reduction._stage(self._parts[:done])
            if (stage is None) != (part is None) or (stage and part and not _same(stage, part.problem)):
                raise VerificationError("the answer belongs to another problem")
            if part is not None:
                part.verify()
        fresh = reduction._interpret(self._parts)
        for name in "status", "_objective", "_flow", "_potential", "lower_bound":
            if not np.array_equal(getattr(self, name), getattr(fresh, name)):
                raise VerificationError(f"the {name.strip('_')} is not the one that the certificate proves")
        if str(self.certificate) != str(fresh.certificate):
            raise VerificationError("the certificate is not the one that was proven")
        return True

    @cached_property
    def reduced_cost(self) -> Array:
        _ = self.potential
        return self._parts[-1].reduced_cost[: self._network.n_arcs]


def _same(network: Network, other: Network) -> bool:
    names = "tail", "head", "_cost", "_lower", "_upper", "_low", "_high", "gain"
    return network is other or all(
        np.array_equal(getattr(network, name), getattr(other, name)) for name in names
    )
