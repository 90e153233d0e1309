"""Arrays in, arrays out, with the arguments and results of SciPy and POT. See docs/kernels.md.

These functions also work inside a function that is compiled by `numba.njit`. From Python, one more leading axis makes a
stack of problems, which runs on `threads` threads; by default on all cores.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload
from numpy.typing import ArrayLike

from ._methods import arrays, stacks
from ._methods.simplex.one_call import INFEASIBLE, ROUGH, SOLVED, UNBOUNDED, UNSUITED
from ._model.network import Network
from ._model.numbers import as_array
from ._model.solution import Status
from ._runtime.errors import InputError
from ._runtime.jit import allocating_step
from ._runtime.types import Array, Compiler, Floats, Record
from ._solve.front import solve
from ._solve.special import transportation

__all__ = ["emd", "emd2", "linear_sum_assignment", "min_cost_flow"]

# From Python, a problem with more arcs goes to `solve`, which is quicker there and hears Ctrl-C.
_ONE_CALL = 40_000
_CODES = {Status.OPTIMAL: SOLVED, Status.INFEASIBLE: INFEASIBLE, Status.UNBOUNDED: UNBOUNDED}


def linear_sum_assignment(
    cost_matrix: ArrayLike, maximize: bool = False, *, threads: int | None = None
) -> tuple[Array, Array]:
    """The rows, in order, and the columns of a matching of least total cost, as by SciPy's function of this name.

    The whole of the shorter side is matched. Infinity forbids a pair, or minus infinity with `maximize`.
    """
    cost = _floats("the cost matrix", cost_matrix, 2)
    if cost.ndim == 2:
        return arrays.assign(cost, maximize)
    rows, columns = np.empty((2, len(cost), min(cost.shape[1:])), np.int64)
    size = cost.shape[1] * cost.shape[2]
    stacks.run_stack(stacks.assign_all, (cost, bool(maximize), rows, columns), len(cost), size, threads)
    return rows, columns


def emd(
    a: ArrayLike, b: ArrayLike, M: ArrayLike, numItermax: int = 100_000, log: bool = False, center_dual: bool = True,
    numThreads: int | str = 1, check_marginals: bool = True, potentials_init: object = None, *,
    threads: int | None = None,
) -> Any:  # fmt: skip
    """The cheapest plan that moves the masses `a` onto the masses `b` at the costs `M`, as by POT's `ot.emd`.

    An empty `a` or `b` stands for equal masses. With `log`, a dict follows the plan, with its `cost` and the potentials
    `u` and `v`. The plan is always optimal, so `numItermax`, `numThreads` and `potentials_init` change nothing.
    """
    plan, value, potential = _transport(a, b, M, check_marginals, True, threads)
    plan = _like(a, plan)
    return (plan, _log(a, b, plan, value, potential, center_dual)) if log else plan


def emd2(
    a: ArrayLike, b: ArrayLike, M: ArrayLike, processes: int = 1, numItermax: int = 100_000, log: bool = False,
    return_matrix: bool = False, center_dual: bool = True, numThreads: int | str = 1, check_marginals: bool = True,
    potentials_init: object = None, *, threads: int | None = None,
) -> Any:  # fmt: skip
    """The cost of `emd`'s plan, as by POT's `ot.emd2`. With `return_matrix`, the log has the plan as `G`.

    As there, if only `b` has two dimensions, each of its columns is a target, and the result is a list.
    """
    has_log = log or return_matrix
    b = b if b is None else as_array(b)
    if np.ndim(b) == 2 and (a is None or as_array(a).ndim < 2) and as_array(M).ndim == 2:
        if not has_log:
            return _transport(a, as_array(b).T, M, check_marginals, False, threads)[1].tolist()
        others = processes, numItermax, log, return_matrix, center_dual, numThreads, check_marginals
        return [emd2(a, target, M, *others) for target in as_array(b).T]
    plan, value, potential = _transport(a, b, M, check_marginals, has_log, threads)
    if not has_log:
        return value
    return [
        value,
        _log(a, b, plan, value, potential, center_dual) | ({"G": _like(a, plan)} if return_matrix else {}),
    ]


def min_cost_flow(
    tail: ArrayLike, head: ArrayLike, cost: ArrayLike, supply: ArrayLike, upper: ArrayLike | None = None, *,
    threads: int | None = None,
) -> tuple[Any, Any, Array, Array]:  # fmt: skip
    """The status, the optimum, the flow and the potentials of a network, whose arguments are those of `Network`.

    The status is 0 for optimal, 2 for infeasible and 3 for unbounded, as in SciPy's `linprog`. Unless it is 0, the
    other three are zeros. If `cost`, `supply` and any `upper` have integer types, the results are exact integers.
    """
    given = [as_array(each) for each in (tail, head, cost, supply)]
    given.append(np.full(given[0].shape[-1:], np.inf) if upper is None else as_array(upper))
    is_whole = all(each.dtype.kind in "iub" or not each.size for each in given[2 : 4 if upper is None else 5])
    for place in 2, 4:
        given[place] = given[place] if given[place].ndim else np.full(given[0].shape[-1:], given[place])
    names = "tail", "head", "cost", "supply", "upper"
    data = [_nodes(*each) for each in zip(names[:2], given, strict=False)]
    data += [_floats(name, each, 1) for name, each in zip(names[2:], given[2:], strict=True)]
    if max(each.ndim for each in data) == 1:
        if len(data[0]) <= _ONE_CALL:
            result = arrays.route(data[0], data[1], data[2], data[3], data[4], is_whole)
            if result[0] not in (ROUGH, UNSUITED):
                return _routed(*result, is_whole)
        return _by_solve(given, is_whole)
    count, data = _as_stack(data, [1] * 5)
    codes, values = np.empty(count, np.int64), np.empty(count)
    flows, prices = np.empty((count, data[0].shape[1])), np.empty((count, data[3].shape[1]))
    stacks.run_stack(
        stacks.route_all, (*data, is_whole, codes, values, flows, prices), count, flows.shape[1], threads
    )
    results = [
        np.where(codes == SOLVED, each.T, 0).T.astype(np.int64 if is_whole else float)
        for each in (values, flows, prices)
    ]
    for each in np.flatnonzero(codes >= ROUGH):
        own = [array[each % len(array)] if array.ndim == 2 else array for array in given]
        try:
            codes[each], results[0][each], results[1][each], results[2][each] = _by_solve(own, is_whole)
        except OverflowError:
            raise InputError(f"problem {each} of the stack: its optimum does not fit in 64 bits") from None
    return codes, results[0], results[1], results[2]


def _floats(name: str, values: ArrayLike, dimensions: int) -> Floats:
    """Contiguous and writable, as the kernels are compiled for that alone."""
    array = values
    if not (type(array) is np.ndarray and array.dtype == np.float64 and array.flags.carray):
        array = as_array(values)
        if array.dtype.kind not in "iubfO":
            raise InputError(f"{name} must hold real numbers, not {array.dtype}")
        try:
            array = np.array(array, np.float64, order="C")
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} must hold real numbers: {error}") from None
    if not 0 <= array.ndim - dimensions <= 1:
        raise InputError(
            f"{name} must have {dimensions} dimension(s), or one more for a stack, not {array.ndim}"
        )
    return array


def _nodes(name: str, values: Array) -> Array:
    if values.dtype.kind not in "iu" and (_floats(name, values, 1) % 1 != 0).any():
        raise InputError(f"{name} must hold the numbers of nodes")
    if values.ndim not in (1, 2):
        raise InputError(f"{name} must have one dimension, or two for a stack, not {values.ndim}")
    return np.array(values, np.int64, order="C")


def _as_stack(data: list[Array], dimensions: list[int]) -> tuple[int, list[Array]]:
    """An argument without the leading axis serves all problems."""
    counts = {len(each) for each, own in zip(data, dimensions, strict=True) if each.ndim > own}
    if len(counts) > 1:
        raise InputError(f"the stacks have different lengths: {' and '.join(map(str, sorted(counts)))}")
    return counts.pop(), [
        each if each.ndim > own else each[None] for each, own in zip(data, dimensions, strict=True)
    ]


def _transport(
    a: Any, b: Any, M: Any, check: bool, has_plan: bool, threads: int | None
) -> tuple[Any, Any, Floats]:
    data = [
        _floats("a", () if a is None else a, 1),
        _floats("b", () if b is None else b, 1),
        _floats("M", M, 2),
    ]
    if data[0].ndim + data[1].ndim + data[2].ndim == 4:
        supply, cost = arrays.masses(data[0], data[1], data[2], check), data[2]
        if cost.size <= _ONE_CALL:
            return arrays.transport(supply, cost)
        solution = transportation(cost, supply[: len(cost)], 0 - supply[len(cost) :], progress=False)
        if solution.status != Status.OPTIMAL:
            raise InputError(solution.message)
        return (
            solution.plan.astype(float, copy=False),
            float(solution.objective),
            solution.potential.astype(float),
        )
    count, data = _as_stack(data, [1, 1, 2])
    rows, columns = data[2].shape[1:]
    results = np.empty((count * has_plan, rows, columns)), np.empty(count), np.empty((count, rows + columns))
    stacks.run_stack(stacks.transport_all, (*data, bool(check), *results), count, rows * columns, threads)
    return results


def _like(masses: Any, plan: Floats) -> Floats:
    return plan.astype(np.float32) if getattr(masses, "dtype", None) == np.float32 else plan


def _log(a: Any, b: Any, plan: Floats, value: Any, potential: Floats, is_centred: bool) -> Record:
    """POT's potentials add up to at most the cost. Centred, both sides' are worth the same."""
    rows = plan.shape[-2]
    u, v = potential[..., :rows], 0 - potential[..., rows:]
    if is_centred:
        given, taken = plan.sum(axis=-1), plan.sum(axis=-2)
        shift = ((taken * v).sum(axis=-1) - (given * u).sum(axis=-1)) / np.maximum(
            2 * given.sum(axis=-1), 1e-300
        )
        u, v = u + shift[..., None], v - shift[..., None]
    return {"cost": value, "u": u, "v": v, "warning": None, "result_code": 1}


def _routed(
    code: int, value: float, flow: Any, potential: Any, is_whole: bool
) -> tuple[int, Any, Array, Array]:
    if code != SOLVED:
        value, flow, potential = 0.0, np.zeros(len(flow)), np.zeros(len(potential))
    if is_whole:
        return code, int(value), flow.astype(np.int64), potential.astype(np.int64)
    return code, float(value), flow, potential


def _by_solve(given: list[Array], is_whole: bool) -> tuple[int, Any, Array, Array]:
    solution = solve(Network(*given[:4], upper=given[4]), progress=False)
    if solution.status != Status.OPTIMAL:
        return _routed(_CODES[solution.status], 0, given[0], given[3], is_whole)
    if is_whole:
        return SOLVED, solution.objective, solution.flow, solution.potential
    return SOLVED, float(solution.objective), solution.flow.astype(float), solution.potential.astype(float)


# Inside compiled functions. Each takes the arguments of its Python twin that do not change the type of the result.


@allocating_step
def _copied(values: Array) -> Floats:
    copy = np.empty(values.shape)
    for place in np.ndindex(values.shape):
        copy[place] = values[place]
    return copy


def _takes(*arguments: tuple[Compiler, int]) -> bool:
    real = types.Integer | types.Float | types.Boolean
    return all(
        isinstance(each, types.Array) and each.ndim == own and isinstance(each.dtype, real)
        for each, own in arguments
    )


@overload(linear_sum_assignment, strict=False)  # type: ignore[untyped-decorator]
def _compiled_assignment(cost_matrix: Compiler, maximize: Compiler = False) -> Compiler:
    if _takes((cost_matrix, 2)):
        return lambda cost_matrix, maximize=False: arrays.assign(_copied(cost_matrix), maximize)
    return None


def _compiled_transport(result: int) -> Compiler:
    def choose(a: Compiler, b: Compiler, M: Compiler) -> Compiler:
        def run(a: Array, b: Array, M: Array) -> Any:
            cost = _copied(M)
            return arrays.transport(arrays.masses(_copied(a), _copied(b), cost, True), cost)[result]

        return run if _takes((a, 1), (b, 1), (M, 2)) else None

    return choose


overload(emd, strict=False)(_compiled_transport(0))
overload(emd2, strict=False)(_compiled_transport(1))


@overload(min_cost_flow, strict=False)  # type: ignore[untyped-decorator]
def _compiled_flow(
    tail: Compiler, head: Compiler, cost: Compiler, supply: Compiler, upper: Compiler = None
) -> Compiler:
    has_upper = isinstance(upper, types.Array)
    numbers = [cost, supply] + [upper] * has_upper
    if not (
        _takes(*((each, 1) for each in (tail, head, *numbers))) and (has_upper or upper in (None, types.none))
    ):
        return None
    if not all(isinstance(each.dtype, types.Integer) for each in (tail, head)):
        return None
    is_whole = not any(isinstance(each.dtype, types.Float) for each in numbers)
    kind = np.int64 if is_whole else np.float64

    def run(tail: Array, head: Array, cost: Array, supply: Array, upper: Array | None = None) -> Any:
        bounds = np.full(len(tail), np.inf) if upper is None else _copied(upper)
        code, value, flow, potential = arrays.route(
            tail.astype(np.int64), head.astype(np.int64), _copied(cost), _copied(supply), bounds, is_whole
        )
        if code == UNSUITED:
            raise InputError(
                "inside a compiled function, whole flows and costs must add up to under 2**53, and floats 1e300"
            )
        if code in (INFEASIBLE, UNBOUNDED):
            return code, kind(0), np.zeros(len(flow), kind), np.zeros(len(potential), kind)
        return SOLVED, kind(value), flow.astype(kind), potential.astype(kind)

    return run
