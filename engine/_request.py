"""What `solve` hands to the solver of a problem that is more than one network."""

from typing import Any, NamedTuple

from ._control import Control


class Request(NamedTuple):
    method: str
    control: Control
    gap: float | None
    threads: int
    client: Any
    start: Any
    options: dict[str, Any]
