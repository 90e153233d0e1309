"""Regional traffic models at full size."""

import contextlib

import spanflow as sf
from spanflow._runtime.cluster.connect import connect
from spanflow.generators import city

from ._peers import timed
from ._scale import memory_of

GAP = 1e-5


def measure(name: str, problem: sf.Traffic, workers: int) -> None:
    """The peak is the whole process's, so it includes making the matrix, and any earlier model."""
    with connect(workers) if workers else contextlib.nullcontext() as client:
        sf.solve(city(), method="bushes", gap=1e-3, client=client).turn_flows()  # loads the kernels
        solution = sf.solve(problem, gap=GAP, client=client)
        peaks = [memory_of("VmHWM"), *(client.run(memory_of, "VmHWM").values() if client else ())]
    print(f"{name}: {solution.message}")
    print(
        f"{solution.stats.iterations} rounds, {solution.stats.seconds:.1f} s; peak GB here and on each worker:",
        *(f"{each / 1e9:.2f}" for each in peaks),
        flush=True,
    )
    if not workers:
        seconds, error = timed(lambda: solution.proportionality_error)
        print(
            f"proportional flows: {seconds:.1f} s, to {error:.1e}; peak GB {memory_of('VmHWM') / 1e9:.2f}",
            flush=True,
        )
    solution.verify()
