import numpy as np
import pandas as pd
import pytest

import spanflow as sf
from spanflow.generators import city
from spanflow.harness._multicomputer.model import Hardware, Trace, Work, replay
from spanflow.harness._multicomputer.real import SlowLink
from spanflow.harness._multicomputer.study import run_study


def test_the_model_on_cases_by_hand():
    trace = Trace([[Work(seconds, 1, 1) for seconds in (4, 1, 4, 1)]] * 2, Work(0, 0, 0), 3)
    assert replay(trace, "fixed", 1, Hardware()).now == trace.sequential_seconds() == 26
    assert replay(trace, "fixed", 2, Hardware()).now == 2 * (8 + 3)
    assert replay(trace, "dynamic", 2, Hardware()).now == 2 * (5 + 3)
    assert replay(trace, "subsets", 2, Hardware()).now == 2 * 8 + 3
    assert (
        replay(trace, "fixed", 1, Hardware(bits_per_second=8, latency=0.5, message_seconds=1)).now
        == 26 + 2 * 11
    )
    chatter = Trace([[Work(0, 1, 1)] * 4], Work(0, 0, 0), 0)
    assert [
        replay(chatter, "fixed", 4, Hardware(bits_per_second=8, is_ring=ring)).now for ring in (True, False)
    ] == [8, 5]


def test_a_slow_link_delays_each_task_and_changes_no_flow(cluster):
    cluster.add_workers(1)
    problem, options = city(3, 4, 12, diagonals=1), {"method": "piecewise", "max_iterations": 2}
    slow = sf.solve(problem, client=SlowLink(cluster.client, Hardware(latency=0.1)), **options)
    assert np.array_equal(slow.flow, sf.solve(problem, **options).flow)
    assert (slow.tasks["received"] - slow.tasks["sent"] >= 0.199).all()


def test_the_study_fits_two_figures_of_1985_and_labels_its_predictions(tmp_path):
    assert city(3, 4, 12, diagonals=1).n_arcs * 12 == 432
    assert "predicted" in run_study(tmp_path, 12, real=False).read_text()
    assert pd.read_csv(tmp_path / "1985.csv")["model"][[0, 2]].tolist() == pytest.approx([112, 6])
    assert pd.read_csv(tmp_path / "predicted.csv")["machines"].max() == 40
