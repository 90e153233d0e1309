"""Call HiGHS: with every status checked, within the limits, and so that Ctrl-C is heard."""

import math
from concurrent.futures import ThreadPoolExecutor, wait

import highspy

from ..._runtime.clock import clock
from ..._runtime.control import Control, LimitReached
from ..._runtime.errors import NumericalError

Model = highspy.HighsModelStatus
LOOK_EVERY = 0.1  # seconds between looks at Ctrl-C
GRACE = 0.3  # seconds past the limit
FEW_ENTRIES = 5000  # such a program is solved in milliseconds
MOST_ITERATIONS = 2**31 - 1
CYCLING_FROM, CYCLING_PER_LINE = 10_000, 200  # iterations; among huge numbers HiGHS can go round for ever
# By default HiGHS takes 1e20 for infinity, refuses entries of 1e15, and drops those of 1e-9.
EVERY_NUMBER = {
    "infinite_cost": math.inf,
    "infinite_bound": math.inf,
    "large_matrix_value": math.inf,
    "small_matrix_value": 1e-12,
}


def checked(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise NumericalError("HiGHS refused a program, as its numbers are too large or too far apart")


def new_highs(**options: str | float) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **EVERY_NUMBER, **options}.items():
        checked(highs.setOptionValue(name, value))
    return highs


def run_once(highs: highspy.Highs, control: Control, may_abandon: bool = False) -> highspy.HighsModelStatus:
    """Raises `LimitReached`. A caller that will then not touch `highs` again need not wait for it to stop."""
    control.check_time()
    checked(highs.setOptionValue("time_limit", highs.getRunTime() + max(control.deadline - clock(), 0)))
    cycling = min(CYCLING_FROM + CYCLING_PER_LINE * (highs.getNumRow() + highs.getNumCol()), MOST_ITERATIONS)
    allowed = min(control.max_pivots, cycling)
    checked(highs.setOptionValue("simplex_iteration_limit", allowed))
    outcome = highs.run() if highs.getNumNz() <= FEW_ENTRIES else run_beside(highs, control, may_abandon)
    control.spend(max(highs.getInfo().simplex_iteration_count, 0))
    status = highs.getModelStatus()
    if status == Model.kIterationLimit and allowed == cycling:
        return Model.kSolveError
    if status in (Model.kTimeLimit, Model.kIterationLimit):
        raise LimitReached
    if outcome == highspy.HighsStatus.kError:
        return Model.kSolveError
    return Model.kOptimal if status == Model.kModelEmpty else status


def run_beside(highs: highspy.Highs, control: Control, may_abandon: bool) -> highspy.HighsStatus:
    """On a thread of its own, so that this one hears Ctrl-C. HiGHS reads its time limit, though seldom in presolve."""
    thread = ThreadPoolExecutor(1)
    running = thread.submit(_run_and_release, highs)
    try:
        while not wait([running], LOOK_EVERY).done:
            control.check_time(GRACE if may_abandon else math.inf)
    except KeyboardInterrupt:
        highs.setOptionValue("time_limit", 0.0)
        raise
    finally:
        thread.shutdown(wait=not may_abandon)
    return running.result()


def _run_and_release(highs: highspy.Highs) -> highspy.HighsStatus:
    """HiGHS keeps a scheduler for each thread. On Windows, a thread that ends with one still there can deadlock."""
    try:
        return highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(False)


def run_warm(highs: highspy.Highs, control: Control) -> highspy.HighsModelStatus:
    """From the last basis; and again from none if that fails, as a warm start can mislead it."""
    if run_once(highs, control) == Model.kOptimal:
        return Model.kOptimal
    checked(highs.clearSolver())
    return run_once(highs, control)
