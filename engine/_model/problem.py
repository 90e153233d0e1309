"""What all kinds of problem have in common."""

from typing import Any, NoReturn

import numpy as np


class Problem:
    """Immutable once built. Subclasses set their fields through `_set`."""

    _methods: tuple[str, ...] = ()  # those of its own, beside the simplex

    _solver: str | None = None  # "module.function", for a problem that is more than one network

    def _set(self, **fields: Any) -> None:
        self.__dict__.update(fields)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; build another, or use replace()")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self._set(**state)
