"""Importing, compiling and caching."""

import os
import subprocess
import sys

from support import EXAMPLE, ROOT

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


def test_a_later_process_compiles_nothing_until_a_callee_is_edited(package, tmp_path):
    python(SOLVE, PYTHONPATH=str(tmp_path))
    objective, compiled = python(SOLVE, PYTHONPATH=str(tmp_path))
    assert compiled == "0"
    with (package / "_methods" / "simplex" / "trees" / "base.py").open("a") as file:
        file.write(f"# {tmp_path} {os.getpid()}\n")
    again, compiled = python(SOLVE, PYTHONPATH=str(tmp_path))
    assert again == objective and compiled != "0"


def test_an_unusable_cache_folder_is_passed_over(tmp_path):
    (tmp_path / "file").add_tangents()
    assert python(SOLVE, SPANFLOW_CACHE_DIR=str(tmp_path / "file"))[0] == python(SOLVE)[0]


def test_kernels_stay_within_their_arrays():
    chosen = "small_networks or crash_basis or working_set or malformed or (random_networks and signed)"
    chosen += " or a_core or many_arcs or with_scipy or between_methods"
    arguments = ["-q", "-x", "-p", "no:cacheprovider", "-k", chosen, str(ROOT / "tests")]
    assert "passed" in " ".join(
        python(f"import pytest; exit(pytest.main({arguments}))", NUMBA_BOUNDSCHECK="1")
    )
