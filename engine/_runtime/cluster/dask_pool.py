"""Run tasks on a Dask cluster."""

import asyncio
import contextlib
import pickle
import queue
import uuid
import warnings
from collections.abc import Hashable, Iterator
from concurrent.futures import CancelledError
from time import monotonic
from typing import Any, NamedTuple

from distributed import Future, KilledWorker

from ..._version import __version__
from ..clock import clock
from ..control import LimitReached
from ..errors import ClusterError
from ..types import Client, Label, Record
from . import wire
from .pools import Lost, Pinned, Pool, Task

LOOK_EVERY = 2.0  # seconds between looks at who is in the cluster
WARN_AFTER = 10.0  # seconds without any worker
# An adaptive cluster wants a thread for each five seconds of work in sight, and takes a new task for half a second.
GUESSED_SECONDS, MARKERS_PER_THREAD = 0.5, 10


class Sent(NamedTuple):
    tag: object
    packed: bytes
    inputs: list[Any]  # futures
    home: Hashable | None


class DaskPool(Pool):
    is_remote = True

    def __init__(self, client: Client) -> None:
        self.client, self._door = client, wire.doorman()
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._running: dict[Label, tuple[Sent, str | None]] = {}  # by future, with its home's worker
        self._unsent: list[tuple[object, Lost]] = []
        self._holders: dict[str, Any] = {}  # by worker
        self._homes: dict[Hashable, str] = {}
        self._markers: list[Any] = []
        self._expected_at = monotonic()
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
        self._holders = {worker: each for worker, each in self._holders.items() if worker in self._threads}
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

    def expect(self, seconds: float) -> None:
        """Work that waits in our own iterator is hidden from the scheduler, and would fill the memory if it were sent.
        So empty markers stand for it: tasks that no worker may run. They ask for at most twice the present size."""
        if monotonic() - self._expected_at < LOOK_EVERY / 2:
            return
        self._expected_at = monotonic()
        wanted = min(
            int(seconds / GUESSED_SECONDS), 2 * MARKERS_PER_THREAD * self.width - MARKERS_PER_THREAD // 2
        )
        del self._markers[wanted:]
        if missing := wanted - len(self._markers):
            keys = [f"spanflow_backlog-{uuid.uuid4().hex}" for _ in range(missing)]
            with self._talking():
                self._markers += self.client.map(
                    int, range(missing), key=keys, resources={"spanflow_backlog": 1}
                )

    def share(self, data: object) -> None:
        self._token, self._packed_shared = uuid.uuid4().hex, wire.pack(data)
        self._on_all_workers("keep", self._token, self._packed_shared)

    def submit(self, tag: object, task: Task, argument: object, home: Hashable | None = None) -> None:
        inputs: list[Any] = []
        try:
            packed = wire.pack((task, argument), inputs)
            if delayed := [each for each in inputs if not isinstance(each, Future)]:
                futures = iter(self.client.compute(delayed))
                inputs = [each if isinstance(each, Future) else next(futures) for each in inputs]
            if any(each.status == "cancelled" for each in inputs):
                raise CancelledError("its future was cancelled, or its data is lost")
        except Exception as error:
            if not self.is_forgiving:
                raise
            self._unsent.append((tag, Lost(f"it cannot be sent to a worker: {error}")))
        else:
            self._send(Sent(tag, packed, inputs, home), None)

    def _hold(self, worker: str) -> None:
        """Between its tasks, a worker that keeps a share of a solve would look idle and empty."""
        if worker not in self._holders:
            key = f"spanflow_hold-{uuid.uuid4().hex}"
            with self._talking():
                self._holders[worker] = self.client.submit(
                    self._door, __version__, "hold", key.encode(), key=key, workers=[worker]
                )

    def _send(self, sent: Sent, shared: bytes | None) -> None:
        home = sent.home
        placing: Record = {}
        if home is not None and self._threads:
            if self._homes.get(home) not in self._threads:
                taken = list(self._homes.values())
                self._homes[home] = min(
                    self._threads, key=lambda each: taken.count(each) / self._threads[each]
                )
            placing = {"workers": [self._homes[home]], "allow_other_workers": not isinstance(home, Pinned)}
            if isinstance(home, Pinned):
                self._hold(self._homes[home])
        with self._talking(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a problem has to travel somehow
            key = f"spanflow-{uuid.uuid4().hex}"
            future = self.client.submit(
                self._door,
                __version__,
                "serve",
                self._token,
                shared,
                wire.uncopied(sent.packed),
                *sent.inputs,
                key=key,
                **placing,
            )
        self._running[future] = sent, self._homes.get(home)
        future.add_done_callback(self._done.put)

    def finished(self) -> tuple[Any, Any]:
        while not self._unsent:
            if monotonic() - self._looked > LOOK_EVERY:
                self._look()
                if (orphan := self._orphan()) is not None:
                    orphan.cancel()
                    return self._running.pop(orphan)[0].tag, Lost()
            try:
                future = self._done.get(timeout=min(max(self.deadline - clock(), 0.1), LOOK_EVERY))
            except queue.Empty:
                if clock() >= self.deadline and not self._threads:
                    raise LimitReached from None
                continue
            if future not in self._running:  # an orphan
                continue
            sent, _ = self._running.pop(future)
            if isinstance(reply := self._reply(future, sent), Lost):
                return sent.tag, reply
            if _check(reply, "a worker") != wire.MISSING:
                return sent.tag, pickle.loads(reply)
            self._send(sent, self._packed_shared)  # the worker is new
        return self._unsent.pop()

    def _reply(self, future: Any, sent: Sent) -> Any:
        has_failed = future.status == "error" or (
            future.status == "cancelled" and sent.inputs and self.client.status == "running"
        )
        try:
            with contextlib.nullcontext() if has_failed else self._talking():
                return future.result()
        except KilledWorker:
            return Lost()
        except (Exception, asyncio.CancelledError) as error:
            if not (has_failed and self.is_forgiving):
                raise
            return Lost(f"{type(error).__name__}: {error}")
        finally:
            future.release()

    def _orphan(self) -> Any:
        """A task that would wait for ever for its worker."""
        for future, (sent, worker) in self._running.items():
            if isinstance(sent.home, Pinned) and worker is not None and worker not in self._threads:
                return future
        return None

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(ClusterError), self._talking():
            self.client.cancel([*self._running, *self._markers, *self._holders.values()])
            if self._token is not None:
                self._on_all_workers("keep", self._token, None)


def _check(reply: Any, who: str) -> Any:
    if isinstance(reply, str):
        raise ClusterError(
            f"{who} {reply}, but this client has spanflow {__version__}; install that on every worker"
        )
    return reply
