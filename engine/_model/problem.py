"""What all kinds of problem have in common."""

from typing import NoReturn, Self, TypeVar

import numpy as np

from .reading import Reading


class Problem:
    """Immutable once built. Subclasses set their fields through `_set`."""

    reading: Reading | None = None  # what was made of the tables, MPS or TNTP files that it came from
    _why_no_arcs = "a general linear program has no arcs to draw or follow; use to_frames()"

    @property
    def n_arcs(self) -> int:
        raise NotImplementedError

    def _set(self, **fields: object) -> None:
        self.__dict__.update(fields)

    def _with(self, **fields: object) -> Self:
        """A copy with other fields, which must be sound."""
        changed = object.__new__(type(self))
        changed._set(**vars(self) | {"reading": None} | fields)
        return changed

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; build another, or use replace()")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __setstate__(self, state: dict[str, object]) -> None:
        view = state.get("_view")
        for value in (*state.values(), *(vars(view).values() if view else ())):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self._set(**state)


P = TypeVar("P", bound=Problem)


def with_reading(problem: P, reading: Reading) -> P:
    """For whoever has just built the problem."""
    problem._set(reading=reading)
    return problem
