import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import distributed
import pytest

import spanflow as sf

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """A real scheduler and workers on loopback, in a folder away from the client's files."""

    def __init__(self, folder):
        self.folder, self.processes, self.workers = folder, [], []
        self._start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json", "--no-dashboard")
        wait_for(lambda: (folder / "scheduler.json").exists())
        self.client = distributed.Client(scheduler_file=str(folder / "scheduler.json"), set_as_default=False)
        self.address = self.client.scheduler.address

    def _start(self, *words, **options):
        dask = Path(sys.executable).with_name("dask")
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes.append(
            subprocess.Popen([dask, *words, *LOOPBACK], cwd=self.folder, **quiet, **options)
        )
        return self.processes[-1]

    def add_workers(self, count, nanny=False, **options):
        before = set(self.client.nthreads())
        flags = ["--nthreads", "1", "--no-dashboard", "--nanny" if nanny else "--no-nanny"]
        self.workers += [self._start("worker", self.address, *flags, **options) for _ in range(count)]
        wait_for(lambda: len(set(self.client.nthreads()) - before) == count)

    def close(self):
        self.client.close()
        for process in reversed(self.processes):
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


@pytest.fixture
def cluster(tmp_path_factory):
    """With no workers yet."""
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.close()


@pytest.fixture(name="wait_for")
def wait_for_fixture():
    return wait_for


@pytest.fixture
def interruptible():
    """A shell starts background jobs with Ctrl-C ignored, and the processes of a test would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def package(tmp_path):
    """A copy of spanflow, which a process that starts in `tmp_path` imports."""
    copy = tmp_path / "spanflow"
    shutil.copytree(Path(sf.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    return copy
