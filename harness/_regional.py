"""Regional traffic models at full size."""

import contextlib
import sys

import spanflow as sf
from spanflow._runtime.cluster.connect import connect
from spanflow.generators import city

GAP = 1e-5


def _peak_gigabytes() -> float:
    import resource

    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    )


def measure(name: str, problem: sf.Traffic, workers: int) -> None:
    """The peak is the whole process's, so it includes making the matrix, and any earlier model."""
    with connect(workers) if workers else contextlib.nullcontext() as client:
        sf.solve(city(), method="bushes", gap=1e-3, client=client)  # loads the kernels
        solution = sf.solve(problem, gap=GAP, client=client)
        peaks = [_peak_gigabytes(), *(client.run(_peak_gigabytes).values() if client else ())]
    print(f"{name}: {solution.message}")
    print(
        f"{solution.stats.iterations} rounds, {solution.stats.seconds:.1f} s; peak GB here and on each worker:",
        *(f"{each:.2f}" for each in peaks),
        flush=True,
    )
    solution.verify()
