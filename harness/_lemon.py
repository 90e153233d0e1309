"""LEMON as a peer: built natively against the system's headers if possible, and otherwise from pylmcf."""

import ctypes
import functools
import hashlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from spanflow import Network
from spanflow._model.network import view_of
from spanflow._runtime.cache import cache_folder

SOURCE = Path(__file__).with_name("lemon.cpp")


class Unavailable(Exception):
    """A peer is not installed, or cannot take this problem. The message says which."""


class _Problem(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in ("nodes", "arcs")),
        *((name, ctypes.c_void_p) for name in ("tail", "head", "cost", "lower", "upper", "supply")),
    )


@functools.cache
def native() -> Any:
    """The compiled library, or None without a C++ compiler and LEMON's headers."""
    compiler = shutil.which("c++")
    if compiler is None:
        return None
    digest = hashlib.sha256(SOURCE.read_bytes()).hexdigest()[:16]
    target = (cache_folder() or Path(tempfile.mkdtemp())) / f"lemon-{digest}.so"
    if not target.exists():
        partial = target.with_suffix(f".{os.getpid()}.part")
        flags = ["-O3", "-march=native", "-DNDEBUG", "-std=c++14", "-shared", "-fPIC", "-w"]
        if subprocess.run([compiler, *flags, SOURCE, "-o", partial], capture_output=True).returncode:
            return None
        partial.replace(target)
    library = ctypes.CDLL(str(target))
    library.solve.restype = ctypes.c_double
    return library


def run_lemon(network: Network, scaling: bool) -> tuple[float, int]:
    """Seconds and objective, in 32-bit arithmetic where that is safe, as it is LEMON's fastest."""
    view = view_of(network)
    given = (
        network.tail,
        network.head,
        view.cost,
        view.lower,
        view.upper,
        view.low,
    )
    arrays = list(map(np.ascontiguousarray, given))
    library = native()
    if library is None:
        return _run_pylmcf(scaling, *(np.array(array, np.int64) for array in arrays))
    finite = view.upper[network.upper != np.inf]
    flows = max(np.abs(view.low).sum(), finite.max(initial=0), np.abs(view.lower).sum())
    narrow = network.n_nodes * int(np.abs(view.cost).max(initial=0)) < 2**30 and flows < 2**30
    problem = _Problem(network.n_nodes, network.n_arcs, *(array.ctypes.data for array in arrays))
    objective = ctypes.c_int64()
    seconds = library.solve(ctypes.byref(problem), int(scaling), int(narrow), ctypes.byref(objective))
    if seconds < 0:
        raise Unavailable("LEMON found no optimum")
    return seconds, objective.value


def _run_pylmcf(scaling: bool, *arrays: Any) -> tuple[float, int]:
    try:
        from pylmcf import pylmcf_cpp
    except ImportError:
        raise Unavailable("needs LEMON's headers and a C++ compiler, or `pip install pylmcf`") from None
    tail, head, cost, lower, upper, supply = arrays
    if cost.min(initial=0) < 0:
        raise Unavailable("pylmcf takes no negative costs; install LEMON's headers")
    started = perf_counter()
    solver = pylmcf_cpp.lmcf_cost_scaling if scaling else pylmcf_cpp.lmcf
    flow = solver(supply, tail, head, upper, *([lower] if lower.any() else []), cost)
    return perf_counter() - started, int(cost @ flow)
