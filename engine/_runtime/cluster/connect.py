"""Start a cluster on this machine, or join one, for the command line."""

import contextlib
import logging
import os
import signal
from collections.abc import Iterator
from pathlib import Path

import dask
import distributed

from ..errors import ClusterError, InputError, whole_number
from ..types import Client, Record

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 8  # ample for a live scheduler, and a wrong address is soon told


@contextlib.contextmanager
def connect(
    workers: int | None = None,
    scheduler: str | None = None,
    tls_ca_file: Path | None = None,
    tls_cert: Path | None = None,
    tls_key: Path | None = None,
) -> Iterator[Client]:
    """A client. TLS files that are not given here come from Dask's own configuration."""
    tls = {"tls_ca_file": tls_ca_file, "tls_client_cert": tls_cert, "tls_client_key": tls_key}
    tls = {name: path for name, path in tls.items() if path is not None}
    if scheduler is not None and workers is not None:
        raise InputError("give --workers or --scheduler, not both")
    if tls and scheduler is None:
        raise InputError("the TLS options need --scheduler")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we report what went wrong ourselves
    with (
        _local(whole_number("workers", workers, 1)) if scheduler is None else _join(scheduler, tls) as client
    ):
        yield client


def _join(address: str, tls: Record) -> Client:
    for path in tls.values():
        if not path.is_file():
            raise InputError(f"{path}: there is no such TLS file")
    files = {name: str(path) for name, path in tls.items()}
    try:
        security = distributed.Security(require_encryption=True, **files) if tls else None
        return distributed.Client(address, timeout=CONNECT_SECONDS, security=security, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ClusterError(f"cannot reach a Dask scheduler at {address}: {error}") from None


@contextlib.contextmanager
def _local(workers: int) -> Iterator[Client]:
    settings = {"distributed.scheduler.allowed-failures": 1, "distributed.worker.profile.enabled": False}
    with (
        dask.config.set(settings),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host=LOOPBACK,
            scheduler_port=0,
            dashboard_address=f"{LOOPBACK}:0",
            worker_dashboard_address=f"{LOOPBACK}:0",
            memory_limit=0,  # or Dask would pause a worker that a large problem fills
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        try:
            yield client
        except BaseException:
            for nanny in cluster.workers.values():  # an orderly close would wait for the solves
                nanny.auto_restart = False
                with contextlib.suppress(OSError, TypeError):
                    os.kill(nanny.pid, signal.SIGTERM)
            raise
