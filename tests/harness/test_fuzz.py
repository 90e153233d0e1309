import pytest

from spanflow.harness import _fuzz


@pytest.mark.parametrize("name", _fuzz.SAMPLES)
def test_a_damaged_file_gives_a_problem_or_an_input_error(name, tmp_path):
    for sample in _fuzz.SAMPLES[name]:
        _fuzz.read(name, sample, tmp_path)
    _fuzz.fuzz(name, 100 if name == "xlsx" else 250, seed=0)
