"""The race of the automatic choice: its schedule on made-up methods, and networks that no favourite suits."""

import threading

import numpy as np
import pytest

import spanflow as sf
from spanflow import generators
from spanflow._methods import automatic
from spanflow._methods.base import GaveUp
from spanflow._methods.race import MOST_AHEAD, Entrant, Race
from spanflow._methods.simplex.working_set import WorkingSet
from spanflow._runtime.control import Control
from support import agrees_with_highs, random_network

TINY = sf.Network([0], [1], [1], [1, -1])


def made_up(name, needs, prior=100, left=None, ending=None):
    """A method that takes so much effort, and reports `left(share done)`."""

    def run(control):
        done = 0
        if left is not None:
            control.show_progress(lambda: left(done / needs))
        while done < needs:
            done += 10
            control.exert(10)
        return ending() if ending else sf.solve(TINY)

    return Entrant(name, run, prior, 1)


def raced(favourite, *others, threads=1):
    before = threading.active_count()
    try:
        return Race(favourite, lambda: others, 100, 1, Control(threads=threads)).run().stats.attempts
    finally:
        assert threading.active_count() == before


def test_a_quick_favourite_runs_alone():
    assert [each.method for each in raced(made_up("quick", 90), made_up("other", 10))] == ["quick"]


def test_the_one_that_gains_gets_most_turns():
    stuck, gaining = (
        made_up("stuck", 10**9, left=lambda _: 1),
        made_up("gaining", 20_000, left=lambda done: 1 - done),
    )
    loser, winner = raced(stuck, gaining)
    assert (loser.outcome, winner.method) == ("overtaken", "gaining") and loser.work < 20_000 / 4


@pytest.mark.parametrize("threads", [1, 2])
def test_the_loss_is_bounded_even_if_the_reports_mislead(threads):
    boasting, modest = made_up("boasting", 10**9, left=lambda _: 0), made_up("modest", 2000, left=lambda _: 1)
    attempts = raced(made_up("silent", 10**9), boasting, modest, threads=threads)
    assert attempts[-1].method == "modest" and attempts == raced(made_up("silent", 10**9), boasting, modest)
    assert max(each.work for each in attempts) <= 1.2 * (MOST_AHEAD + 1) * 2000


def raising(error):
    def end():
        raise error

    return end


def test_a_method_that_fails_leaves_the_race_to_the_others():
    quitter = made_up("quitter", 20, ending=lambda: GaveUp("no", sf.Stats(method="quitter")))
    failing = made_up("failing", 20, ending=raising(sf.NumericalError("rounding")))
    attempts = raced(quitter, failing, made_up("sound", 500, prior=200))
    assert [(each.method, each.reason) for each in attempts] == [
        ("quitter", "no"),
        ("failing", "rounding"),
        ("sound", ""),
    ]


def test_a_long_shot_that_does_not_fit_in_memory_is_dropped():
    attempts = raced(made_up("fits", 900), made_up("large", 20, ending=raising(MemoryError)))
    assert [(each.method, each.outcome) for each in attempts] == [("large", "gave up"), ("fits", "")]


@pytest.mark.parametrize("error", [KeyboardInterrupt, ValueError])
def test_other_errors_end_all_threads(error):
    with pytest.raises(error):
        raced(made_up("slow", 10**9), made_up("also", 10**9), made_up("bad", 5000, ending=raising(error)))


@pytest.mark.parametrize("favourite", automatic.METHODS)
@pytest.mark.parametrize("floats", [False, True])
def test_any_favourite_gives_the_right_answer(favourite, floats, monkeypatch):
    monkeypatch.setattr(automatic, "_favourite", lambda _: (favourite, 1))
    monkeypatch.setattr("spanflow._solve.choose.FEW_ARCS", 0)
    monkeypatch.setattr("spanflow._methods.simplex.answer.SMALL_ARCS", -1)
    for seed in range(80):
        network = random_network(seed, floats, most_nodes=9 if seed % 4 else 60)
        agrees_with_highs(network, sf.solve(network, threads=1 + seed % 2))


def bids(rng):
    cost, upper = rng.integers(1, 10**6, 50_000), rng.integers(1, 20, 50_000)
    return sf.Network(0 * cost, 0 * cost + 1, cost, [250_000, -250_000], upper=upper)


def ladder(rng):
    step, rung = np.arange(4999), np.arange(5000)
    tail, head = np.r_[step, 5000 + step, rung, 5000 + rung], np.r_[step + 1, 5001 + step, 5000 + rung, rung]
    return sf.Network(
        tail, head, rng.integers(1, 100, len(tail)), np.r_[18, np.zeros(9998, int), -18], upper=10
    )


def bookings(rng):
    night, arrival, stay = np.arange(9999), rng.integers(0, 9999, 100_000), rng.geometric(0.15, 100_000)
    tail, head = np.r_[night, arrival], np.r_[night + 1, np.minimum(arrival + stay, 9999)]
    cost, upper = (
        np.r_[0 * night, -stay * rng.integers(50, 150, 100_000)],
        np.r_[0 * night + 99, 0 * stay + 1],
    )
    return sf.Network(tail, head, cost, np.r_[20, np.zeros(9998, int), -20], upper=upper)


def test_many_narrow_arcs_are_filled_by_cost_scaling():
    network = bids(np.random.default_rng(0))
    assert agrees_with_highs(network, sf.solve(network), method="cost-scaling") == "optimal"


@pytest.mark.parametrize("make", [ladder, bookings])
def test_a_simplex_that_falls_behind_is_overtaken(make, monkeypatch):
    network = make(np.random.default_rng(0))
    simplex, favoured = sf.solve(network, method="simplex"), sf.solve(network)
    assert favoured.objective == simplex.objective and favoured.stats.method != "simplex"
    monkeypatch.setattr(automatic, "_favourite", lambda _: ("simplex", 1))
    solution = sf.solve(network)
    assert solution.objective == simplex.objective and len(solution.stats.attempts) > 1
    assert solution.stats.work == sum(each.work for each in solution.stats.attempts)


def test_few_units_take_few_searches():
    solution = sf.solve(bookings(np.random.default_rng(1)), method="successive-paths", fallback=False)
    assert solution.verify() and solution.stats.iterations <= 2 * 20


def test_the_working_set_grows_as_its_arcs_fill(monkeypatch):
    sweeps, real = [], WorkingSet.next
    monkeypatch.setattr(WorkingSet, "next", lambda *given: sweeps.append(1) or real(*given))
    assert sf.solve(bids(np.random.default_rng(2)), method="simplex").verify()
    assert 0 < len(sweeps) < 100  # at four arcs a sweep, its 25,000 full arcs would take thousands


def test_a_mesh_stays_one_with_a_negative_cost_or_ranges():
    mesh = generators.application("earth-moving", 0.1)
    cost, upper = mesh.cost.copy(), mesh.upper.copy()
    cost[999], upper[999] = -1, 50
    for twin in (
        mesh.replace(cost=cost, upper=upper),
        mesh.replace(supply=sf.Between(mesh.supply, mesh.supply + 1)),
    ):
        solution = sf.solve(twin)
        assert solution.verify() and solution.stats.method == "multilevel"


def test_threads_change_nothing_but_the_time():
    network = generators.skip_grid(200, 24)
    one, two = sf.solve(network), sf.solve(network, threads=2)
    assert (
        (one.flow == two.flow).all()
        and one.stats.attempts == two.stats.attempts
        and len(one.stats.attempts) > 1
    )


def test_a_time_limit_ends_the_race():
    solution = sf.solve(generators.skip_grid(1000, 60), time_limit=0.05)
    assert solution.status == "limit" and solution.verify()
