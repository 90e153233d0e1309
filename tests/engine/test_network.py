"""Building a problem."""

import math
import pickle

import numpy as np
import pytest

import spanflow as sf

GOOD = {"tail": [0, 1], "head": [1, 2], "cost": [1, 2], "supply": [1, 0, -1]}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"head": [1, 3]}, r"head\[1\] is 3"),
        ({"tail": [0, -1]}, r"tail\[1\] is -1"),
        ({"tail": [0, 0.5]}, "not a node index"),
        ({"cost": [1]}, "cost has 1 entries"),
        ({"cost": [1, math.nan]}, r"cost\[1\] is nan"),
        ({"cost": [1, math.inf]}, r"cost\[1\] is inf"),
        ({"cost": ["a", "b"]}, "real numbers"),
        ({"cost": [1, 2**70]}, "64 bits"),
        ({"lower": [0, 3], "upper": [1, 2]}, "arc 1 .* above its upper bound"),
        ({"supply": sf.Between([0, 1, 0], 0)}, "range of node 1 is empty"),
        ({"labels": "aab"}, "two nodes have the label 'a'"),
    ],
)
def test_bad_data_is_named(change, cause):
    with pytest.raises(sf.InputError, match=cause):
        sf.Network(**GOOD | change)


def test_a_network_is_immutable_even_after_pickling():
    for network in sf.Network(**GOOD), pickle.loads(pickle.dumps(sf.Network(**GOOD))):
        with pytest.raises(AttributeError):
            network.cost = [0, 0]
        with pytest.raises(ValueError, match="read-only"):
            network.cost[0] = 0
        assert sf.solve(network.replace(cost=[2, 2])).objective == 4
        assert sf.solve(network).objective == 3


def test_infinite_bounds_keep_integer_data_exact():
    solution = sf.solve(sf.Network(**GOOD, upper=[math.inf, 2**60 + 1], lower=[-math.inf, 0]))
    assert type(solution.objective) is int and solution.flow.dtype == np.int64
