"""Real Dask workers on this machine, with a link's latency and bandwidth imposed on their messages."""

import time
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from spanflow._methods.traffic.dispatch import size_of
from spanflow._runtime.cluster.dask_pool import DaskPool
from spanflow._runtime.cluster.pools import Lost, Task
from spanflow._runtime.cluster.rounds import gather

from .model import Hardware

PROBES, BURST = 30, 16


class SlowLink(DaskPool):
    """Pass it to `solve` as the client. Messages are held back until the link would have delivered them,
    which needs one clock, so the workers must be on this machine."""

    def __init__(self, client: Any, link: Hardware) -> None:
        super().__init__(client)
        self.link, self._channels = link, [0.0, 0.0]

    def _arrival(self, channel: int, ready: float, message: Any) -> float:
        channel *= not self.link.is_ring
        self._channels[channel] = (
            max(self._channels[channel], ready) + 8 * size_of(message) / self.link.bits_per_second
        )
        return self._channels[channel] + self.link.latency

    def submit(self, tag: Any, task: Task, argument: Any, home: Hashable | None = None) -> None:
        super().submit(tag, _on_arrival, (self._arrival(0, time.time(), argument), task, argument), home)

    def finished(self) -> tuple[Any, Any]:
        tag, reply = super().finished()
        if isinstance(reply, Lost):
            return tag, reply
        sent, result = reply
        _wait_until(self._arrival(1, sent, result))
        return tag, result


def _wait_until(moment: float) -> None:
    time.sleep(max(moment - time.time(), 0))


def _on_arrival(shared: Any, message: tuple[float, Task, Any]) -> Any:
    arrival, task, argument = message
    _wait_until(arrival)
    result = task(shared, argument)
    return time.time(), result


def _nothing(shared: Any, argument: Any) -> None:
    pass


def fitted_to_dask(client: Any, hardware: Hardware) -> Hardware:
    """The latency and the time for a message, from empty tasks that are sent alone and in bursts."""
    seconds = {}
    with DaskPool(client) as pool:
        for count in 1, 1, BURST:  # the first turn warms up
            started = time.perf_counter()
            for _ in range(PROBES):
                gather(pool, _nothing, [None] * count)
            seconds[count] = (time.perf_counter() - started) / PROBES
    message = seconds[BURST] / (2 * BURST)
    return replace(hardware, message_seconds=message, latency=max(seconds[1] / 2 - message, 0))
