"""Run tasks on a Dask cluster."""

import contextlib
import pickle
import queue
import uuid
import warnings
from collections.abc import Hashable, Iterator
from concurrent.futures import CancelledError
from time import monotonic
from typing import Any

from distributed import KilledWorker

from ..._version import __version__
from ..errors import ClusterError
from ..types import Client, Label, Record
from . import wire
from .pools import Lost, Pool, Task

LOOK_EVERY = 2.0  # seconds between looks at who is in the cluster
WARN_AFTER = 10.0  # seconds without any worker


class DaskPool(Pool):
    is_remote = True

    def __init__(self, client: Client) -> None:
        self.client, self._door = client, wire.doorman()
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._running: dict[Label, tuple[Any, bytes, Hashable | None]] = {}
        self._homes: dict[Hashable, str] = {}
        self._token: str | None = None
        self._packed_shared: bytes | None = None
        self._last_staffed = monotonic()
        self._look()
        self._on_all_workers(None)

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        if self.client.status != "running":
            raise ClusterError("the connection to the Dask scheduler is closed or lost")
        try:
            yield
        except (OSError, CancelledError) as error:
            raise ClusterError(f"the connection to the Dask scheduler was lost ({error})") from None

    def _look(self) -> None:
        with self._talking():
            self._threads: dict[str, int] = self.client.nthreads()
        self.width, self._looked = max(1, sum(self._threads.values())), monotonic()
        if self._threads:
            self._last_staffed = self._looked
        elif self._looked - self._last_staffed > WARN_AFTER:
            warnings.warn("the Dask cluster has no workers; waiting for one to join", stacklevel=2)
            self._last_staffed = float("inf")

    def _on_all_workers(self, action: str | None, *arguments: object) -> None:
        with self._talking():
            replies = self.client.run(self._door, __version__, action, *arguments, on_error="ignore")
        for address, reply in replies.items():
            _check(reply, f"the worker {address}")

    def share(self, data: object) -> None:
        self._token, self._packed_shared = uuid.uuid4().hex, wire.pack(data)
        self._on_all_workers("keep", self._token, self._packed_shared)

    def submit(self, tag: object, task: Task, argument: object, home: Hashable | None = None) -> None:
        self._send(tag, wire.pack((task, argument)), home, None)

    def _send(self, tag: object, packed: bytes, home: Hashable | None, shared: bytes | None) -> None:
        placing: Record = {}
        if home is not None and self._threads:
            if self._homes.get(home) not in self._threads:
                taken = list(self._homes.values())
                self._homes[home] = min(
                    self._threads, key=lambda each: taken.count(each) / self._threads[each]
                )
            placing = {"workers": [self._homes[home]], "allow_other_workers": True}
        with self._talking(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a problem has to travel somehow
            key = f"spanflow-{uuid.uuid4().hex}"
            future = self.client.submit(
                self._door, __version__, "serve", self._token, shared, packed, key=key, **placing
            )
        self._running[future] = tag, packed, home
        future.add_done_callback(self._done.put)

    def finished(self) -> tuple[Any, Any]:
        while True:
            if monotonic() - self._looked > LOOK_EVERY:
                self._look()
            try:
                future = self._done.get(timeout=LOOK_EVERY)
            except queue.Empty:
                continue
            tag, packed, home = self._running.pop(future)
            try:
                with self._talking() if future.status != "error" else contextlib.nullcontext():
                    reply = future.result()
            except KilledWorker:
                return tag, Lost()
            finally:
                future.release()
            if _check(reply, "a worker") != wire.MISSING:
                return tag, pickle.loads(reply)
            self._send(tag, packed, home, self._packed_shared)  # the worker is new

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(ClusterError), self._talking():
            self.client.cancel(list(self._running))
            if self._token is not None:
                self._on_all_workers("keep", self._token, None)


def _check(reply: Any, who: str) -> Any:
    if isinstance(reply, str):
        raise ClusterError(
            f"{who} {reply}, but this client has spanflow {__version__}; install that on every worker"
        )
    return reply
