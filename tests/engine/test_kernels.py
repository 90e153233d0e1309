"""`spanflow.kernels` against SciPy, HiGHS and the examples of SciPy's and POT's manuals."""

import numba
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment as scipy_assignment

import spanflow as sf
from spanflow import kernels
from spanflow.harness._highs import solve_with_highs

INF = np.inf
CODES = {"optimal": 0, "infeasible": 2, "unbounded": 3}


def distances(rng, rows, columns):
    x, y = rng.random((rows, 1, 2)), rng.random((columns, 2))
    return ((x - y) ** 2).sum(axis=2)


MATRICES = {
    "uniform": lambda rng, *shape: rng.random(shape),
    "ties": lambda rng, *shape: rng.integers(-2, 3, shape),
    "distances": distances,
    "products": lambda rng, rows, columns: np.outer(np.arange(rows), np.arange(columns)),
    "forbidden": lambda rng, *shape: np.where(rng.random(shape) < 0.6, INF, rng.random(shape)),
    "penalties": lambda rng, *shape: np.where(rng.random(shape) < 0.7, 1e9, rng.random(shape)),
    "wide range": lambda rng, *shape: 10.0 ** rng.integers(-30, 30, shape) * rng.random(shape),
    "huge": lambda rng, *shape: 1e305 * rng.random(shape),
}


@pytest.mark.parametrize("kind", MATRICES)
def test_assignments_agree_with_scipy(kind):
    rng = np.random.default_rng(1)
    for turn in range(150):
        rows = int(rng.integers(0, 260 if turn % 10 == 0 else 22))
        cost = MATRICES[kind](rng, rows, rows if turn % 2 == 0 else int(rng.integers(0, 30)))
        cost, maximize = (-cost, True) if turn % 3 == 0 else (cost, False)
        try:
            best = cost[scipy_assignment(cost, maximize)].sum()
        except ValueError:
            with pytest.raises(ValueError, match="infeasible"):
                kernels.linear_sum_assignment(cost, maximize)
            continue
        row, column = kernels.linear_sum_assignment(cost, maximize)
        assert len(set(column)) == min(cost.shape) and (np.diff(row) > 0).all()
        assert cost[row, column].sum() == pytest.approx(best, rel=1e-12, abs=0)
        if cost.size and kind != "huge":
            solution = sf.assignment(cost, maximize=maximize)
            assert solution.verify() and solution.objective == pytest.approx(best, rel=1e-9, abs=0)


def test_the_examples_of_the_peers_manuals():
    cost = np.array([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    rows, columns = kernels.linear_sum_assignment(cost)
    assert columns.tolist() == [1, 0, 2] and cost[rows, columns].sum() == 5
    halves, swap = [0.5, 0.5], [[0.0, 1.0], [1.0, 0.0]]
    assert kernels.emd(halves, halves, swap).tolist() == [[0.5, 0], [0, 0.5]]
    assert kernels.emd2(halves, halves, swap) == 0.0
    assert kernels.emd([], [], swap).tolist() == [[0.5, 0], [0, 0.5]]


def transport_optimum(a, b, cost):
    row, column = np.nonzero(cost < INF)
    return solve_with_highs(sf.Network(row, len(a) + column, cost[row, column], np.append(a, -b)))


@pytest.mark.parametrize("kind", ["uniform", "ties", "distances", "forbidden"])
def test_transport_agrees_with_highs(kind):
    rng = np.random.default_rng(2)
    for shape in [*rng.integers(1, 14, (40, 2)), (210, 200)]:
        cost = MATRICES[kind](rng, *shape)
        a, b = (rng.random(size) * (rng.random(size) < 0.8) + (np.arange(size) == 0) for size in shape)
        a, b = a / a.sum(), b / b.sum()
        status, best = transport_optimum(a, b, cost)
        if status != "optimal":
            with pytest.raises(ValueError):
                kernels.emd(a, b, cost)
            continue
        plan, log = kernels.emd(a, b, cost, log=True)
        assert (
            plan.min() >= 0 and plan.sum(axis=1) == pytest.approx(a) and plan.sum(axis=0) == pytest.approx(b)
        )
        assert [kernels.emd2(a, b, cost), log["cost"], plan[plan > 0] @ cost[plan > 0]] == pytest.approx(
            [best] * 3
        )
        assert (log["u"][:, None] + log["v"] <= cost + 1e-12).all()
        assert a @ log["u"] == pytest.approx(best / 2, abs=1e-12) == b @ log["v"]


def test_bell_curves_with_tiny_tails():
    x = np.arange(100.0)
    a, b = (np.exp(-((x - mean) ** 2) / (2 * spread**2)) for mean, spread in ((20, 3), (70, 6)))
    a, b = a / a.sum(), b / b.sum()
    assert kernels.emd2(a, b, abs(x[:, None] - x)) == pytest.approx(abs(np.cumsum(a - b)).sum(), rel=1e-12)


def random_flow(rng, unit):
    tail, head = rng.integers(6, size=(2, 16))
    supply = np.diff(rng.integers(4, size=5), prepend=0, append=0)
    upper = rng.integers(8, size=16) * unit
    return tail, head, rng.integers(-2, 9, 16) * unit, supply * unit, upper if rng.random() < 0.6 else None


@pytest.mark.parametrize("unit", [1, 0.1, 2**27 + 1])
def test_flows_agree_with_solve(unit):
    rng, seen = np.random.default_rng(3), set()
    for _ in range(150):
        arguments = random_flow(rng, unit)
        code, objective, flow, potential = kernels.min_cost_flow(*arguments)
        network = sf.Network(*arguments[:4], upper=arguments[4])
        solution = sf.solve(network, method="cost-scaling")
        seen.add(code)
        assert code == CODES[solution.status]
        if code == 0:
            assert objective == (pytest.approx(solution.objective) if unit == 0.1 else solution.objective)
            own = sf.NetworkSolution(
                network, solution.status, solution.stats, objective=objective, flow=flow, potential=potential
            )
            assert own.verify()
    assert seen == {0, 2, 3}


@pytest.mark.parametrize("threads", [1, 2])
def test_stacks(threads, monkeypatch):
    monkeypatch.setattr("spanflow._methods.stacks.PIECE", 100)
    rng = np.random.default_rng(4)
    cost, a = rng.random((9, 7, 5)), rng.dirichlet(np.ones(7), 9)
    rows, columns = kernels.linear_sum_assignment(cost, threads=threads)
    assert np.stack([rows, columns], 1).tolist() == [
        np.array(scipy_assignment(each)).tolist() for each in cost
    ]
    values = [transport_optimum(mass, np.full(5, 0.2), each)[1] for mass, each in zip(a, cost, strict=True)]
    assert kernels.emd2(a, [], cost, threads=threads) == pytest.approx(values)
    assert (kernels.emd(a, [], cost, threads=threads) * cost).sum(axis=(1, 2)) == pytest.approx(values)
    problems = [(*random_flow(rng, 1)[:4], rng.integers(8, size=16)) for _ in range(20)]
    codes, optima, *_ = kernels.min_cost_flow(*map(np.array, zip(*problems, strict=True)), threads=threads)
    assert list(zip(codes, optima, strict=True)) == [kernels.min_cost_flow(*each)[:2] for each in problems]
    cost[6, 1, 1] = np.nan
    with pytest.raises(ValueError, match="problem 6 of the stack"):
        kernels.linear_sum_assignment(cost, threads=threads)


@pytest.mark.parametrize("dtype", ["u1", "i2", "i8", "f2", "f4", ">f8", "g", "?", "O"])
def test_any_real_type_and_order(dtype):
    cost = np.random.default_rng(5).integers(0, 99, (12, 14)).astype(dtype)
    for view in cost, cost.T, cost[::2, ::-1], np.broadcast_to(cost, cost.shape):
        plain = view.astype(float)
        assert plain[kernels.linear_sum_assignment(view)].sum() == plain[scipy_assignment(plain)].sum()
        assert kernels.emd2([], [], view) == kernels.emd2([], [], plain)


def test_inside_a_compiled_function():
    @numba.njit
    def all_four(cost, masses, tail, head):
        _, columns = kernels.linear_sum_assignment(cost.T, maximize=True)
        flows = kernels.min_cost_flow(tail, head, tail + 1, np.array([4, 0, -4]))
        return columns, kernels.emd(masses, masses, cost), kernels.emd2(masses, masses, cost), flows

    cost, masses = np.random.default_rng(6).random((5, 5), np.float32), np.full(5, 0.2)
    columns, plan, value, flows = all_four(cost, masses, np.array([0, 1]), np.array([1, 2]))
    assert columns.tolist() == scipy_assignment(cost.T, True)[1].tolist()
    assert [value, (plan * cost).sum()] == pytest.approx([cost[scipy_assignment(cost)].sum() / 5] * 2)
    assert flows[:2] == (0, 12) and flows[2].tolist() == [4, 4]
    cost[0, 0] = np.nan
    with pytest.raises(ValueError, match="invalid numeric entries"):
        all_four(cost, masses, np.array([0, 1]), np.array([1, 2]))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: kernels.linear_sum_assignment([[1, np.nan], [1, 2]]), "invalid numeric entries"),
        (lambda: kernels.linear_sum_assignment([[1, -INF], [1, 2]]), "invalid numeric entries"),
        (lambda: kernels.linear_sum_assignment([[1, INF], [1, 2]], True), "invalid numeric entries"),
        (lambda: kernels.linear_sum_assignment([1, 2]), "dimension"),
        (lambda: kernels.linear_sum_assignment([["a"]]), "real numbers"),
        (lambda: kernels.linear_sum_assignment([[1j]]), "real numbers"),
        (lambda: kernels.emd([1, 1], [1, 2], np.ones((2, 2))), "same sum"),
        (lambda: kernels.emd([1, 1], [2], np.ones((2, 2))), "dimension mismatch"),
        (lambda: kernels.emd([3, -1], [1, 1], np.ones((2, 2))), "negative"),
        (lambda: kernels.emd2([1], [1], [[np.nan]]), "NaN"),
        (lambda: kernels.emd2([1], [1], [[1.7e308]]), "too large to add up"),
        (lambda: kernels.emd2(np.ones((2, 1)), np.ones((3, 1)), [[1]]), "different lengths"),
        (lambda: kernels.min_cost_flow([0], [2], [1], [1, -1]), "not a node"),
        (lambda: kernels.min_cost_flow([0], [1], [np.nan], [1, -1]), "finite"),
        (lambda: kernels.min_cost_flow([0], [1], [1, 2], [1, -1]), "an entry for each arc"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(sf.InputError, match=cause):
        call()


class Tensor:
    """As PyTorch's: it refuses NumPy while it needs gradients, or is of bfloat16."""

    def __init__(self, values, requires_grad=True, size=2):
        self.values, self.requires_grad, self.size = np.array(values, float), requires_grad, size

    def detach(self):
        return Tensor(self.values, False, self.size)

    def cpu(self):
        return self

    def is_floating_point(self):
        return True

    def element_size(self):
        return self.size

    def float(self):
        return Tensor(self.values, self.requires_grad, 4)

    def numpy(self, *_, **__):
        if self.requires_grad or self.size == 2:
            raise (RuntimeError if self.requires_grad else TypeError)("not for NumPy")
        return self.values

    __array__ = numpy


def test_tensors_are_converted():
    cost, masses = Tensor([[4, 1], [2, 8]]), Tensor([0.5, 0.5])
    assert kernels.emd2(masses, masses, cost) == 1.5 == sf.transportation(cost, masses, masses).objective
    assert kernels.linear_sum_assignment(cost)[1].tolist() == [1, 0] and sf.assignment(cost).objective == 3
    assert sf.solve(sf.Network([0, 0], [1, 1], masses, Tensor([2, -2]))).objective == 1
