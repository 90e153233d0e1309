"""What all kinds of problem have in common."""

from typing import NoReturn

import numpy as np


class Problem:
    """Immutable once built. Subclasses set their fields through `_set`."""

    @property
    def n_arcs(self) -> int:
        raise NotImplementedError

    def _set(self, **fields: object) -> None:
        self.__dict__.update(fields)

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
