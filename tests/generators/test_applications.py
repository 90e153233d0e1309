import numpy as np
import pytest

import spanflow as sf
from spanflow.generators import application, application_names
from support import command


@pytest.mark.parametrize("name", application_names())
def test_a_shape_follows_its_seed_and_its_size(name):
    one, same, other, larger = (
        application(name, size, seed=seed) for size, seed in ((0.2, 1), (0.2, 1), (0.2, 2), (0.4, 1))
    )
    assert np.array_equal(one.cost, same.cost) and np.array_equal(one.supply, same.supply)
    assert not (np.array_equal(one.cost, other.cost) and np.array_equal(one.supply, other.supply))
    assert 1.5 < larger.n_arcs / one.n_arcs < 2.5 and one.supply.sum() == 0


def test_the_command_and_the_refusals(tmp_path):
    assert command("generate", "application").stdout.split() == application_names()
    command("generate", "application", "tracking", "--size", 0.02, "--seed", 5, "-o", tmp_path / "a.min")
    assert np.array_equal(sf.read(tmp_path / "a.min").cost, application("tracking", 0.02, seed=5).cost)
    for name, size, cause in ("track", 1, "tracking"), ("fleet", 1e6, "size must be"):
        with pytest.raises(sf.InputError, match=cause):
            application(name, size)
