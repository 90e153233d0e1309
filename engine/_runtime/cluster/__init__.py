"""The one place that knows Dask. The same task runs inline, on threads or on a cluster's workers."""

import math

from ..errors import InputError
from ..types import Client
from .pools import Inline, Pool, Threads


def open_pool(client: Client | Pool | None, threads: int, deadline: float = math.inf) -> Pool:
    """A context manager. The client stays the caller's, and is not closed."""
    if client is None:
        return Threads(threads) if threads > 1 else Inline()
    if isinstance(client, Pool):  # the harness brings its own, with a slow link
        return client
    if not hasattr(client, "scheduler_info"):
        raise InputError(f"client must be a distributed.Client, not {type(client).__name__}")
    from .dask_pool import DaskPool

    pool = DaskPool(client)
    pool.deadline = deadline
    return pool
