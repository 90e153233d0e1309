"""Importing, compiling and caching."""

import collections
import os
import pickle
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from spanflow._runtime.clock import clock
from spanflow._runtime.cluster.wire import pack
from support import EXAMPLE, ROOT, command

SOLVE = f"""
import numba.core.event, spanflow as sf
with numba.core.event.install_recorder("numba:compile") as compiled:
    objective = sf.solve(sf.read({str(EXAMPLE)!r})).objective
print(objective, len(compiled.buffer))
"""


def python(script, **variables):
    result = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | variables, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout.split()


def test_import_loads_nothing_heavy():
    loaded = python("import sys, spanflow; print(*sys.modules)")
    assert not {"pandas", "dask", "highspy", "matplotlib"} & set(loaded)


@pytest.mark.slow
def test_a_later_process_compiles_nothing_until_a_callee_is_edited(package, tmp_path):
    python(SOLVE, PYTHONPATH=str(tmp_path))
    objective, compiled = python(SOLVE, PYTHONPATH=str(tmp_path))
    assert compiled == "0"
    with (package / "_methods" / "simplex" / "trees" / "base.py").open("a") as file:
        file.write(f"# {tmp_path} {os.getpid()}\n")
    again, compiled = python(SOLVE, PYTHONPATH=str(tmp_path))
    assert again == objective and compiled != "0"


def test_an_unusable_cache_folder_is_passed_over(tmp_path):
    (tmp_path / "file").touch()
    assert python(SOLVE, SPANFLOW_CACHE_DIR=str(tmp_path / "file"))[0] == python(SOLVE)[0]


@pytest.mark.slow
def test_kernels_stay_within_their_arrays():
    chosen = "small_networks or crash_basis or working_set or malformed or (random_networks and signed)"
    chosen += (
        " or a_core or many_arcs or with_scipy or between_methods or expanded_by_hand or bushes_of_format"
    )
    arguments = ["-q", "-x", "-p", "no:cacheprovider", "-k", chosen, str(ROOT / "tests")]
    assert "passed" in " ".join(
        python(f"import pytest; exit(pytest.main({arguments}))", NUMBA_BOUNDSCHECK="1")
    )


@pytest.mark.slow
def test_without_numbas_private_parts_there_is_a_warning_and_no_cache():
    script = "import numba.core.compiler, warnings\ndel numba.core.compiler.CompileResult._reduce\n"
    script += "del numba.core.compiler.CompileResult._rebuild\nwarnings.showwarning = lambda text, *_: print(text)\n"
    printed = python(script + SOLVE)
    assert "cache does not work" in " ".join(printed) and printed[-2] == "705"


def test_plain_python_in_place_of_the_kernels_is_refused():
    result = command("solve", EXAMPLE, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert result.returncode == 1 and "unset NUMBA_DISABLE_JIT" in result.stderr


def test_the_clock_never_runs_backward_while_another_thread_compiles():
    with ThreadPoolExecutor(1) as thread:
        compiling, times = thread.submit(numba.njit(lambda x: x + 1), 1), [clock()]
        while not compiling.done():
            times.append(clock())
            time.sleep(0.001)
    assert [*times, last := clock()] == sorted([*times, last])


def test_integers_travel_under_names_that_mean_the_same_everywhere():
    packed = pack(np.arange(300, dtype=np.int64))
    assert b"i8" in packed and b"i2" in packed and (pickle.loads(packed) == np.arange(300)).all()


@pytest.mark.slow
def test_the_compile_command_runs_every_kind_of_problem():
    result = command("compile")
    assert result.returncode == 0 and "traffic" in result.stdout and "Done in" in result.stdout, result.stderr


def test_other_peoples_named_tuples_keep_their_fields():
    point = collections.namedtuple("Point", "shift trace build select reduced_cost")(1, 2, 3, 4, 5)
    assert numba.njit(lambda at: at.shift + at.trace + at.build + at.select + at.reduced_cost)(point) == 15
