"""DIMACS and NETGEN files, and stored solutions."""

import bz2
import gzip
import lzma
import math

import numpy as np
import pytest

import spanflow as sf
from spanflow._io.formats import source
from spanflow._model.network import view_of
from support import EXAMPLE, EXAMPLE_OPTIMUM, ROOT, needs_data, published, random_network, solved_as_saved

TEXT = EXAMPLE.read_text()
SAVED_AS = {
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": TEXT.encode("utf-16-be"),
    "latin-1 comment": ("c café\n" + TEXT).encode("latin-1"),
    "tabs": TEXT.replace(" ", "\t").encode(),
    "no-break spaces": TEXT.replace(" ", "\u00a0").replace("-", "\u2212").encode(),
    "blank lines and indents": TEXT.replace("\n", " \n\n  ").encode(),
    "no last line feed": TEXT.strip().encode(),
    "floats": TEXT.replace(" 50 4", " 5e1 +4.0").encode(),
    "upper case": TEXT.upper().encode(),
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
}


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "input").write_bytes(content.encode() if isinstance(content, str) else content)
        return sf.read(tmp_path / "input", **options)

    return load


@needs_data
@pytest.mark.parametrize(("path", "optimum", "_"), published("*.min", "*.min.gz", "gte_bad.*", "input.130"))
def test_published_optima(path, optimum, _):
    solution = sf.solve(sf.read(path))
    assert solution.objective == int(optimum) and solution.verify()


@pytest.mark.parametrize("chunk", [source.CHUNK, 64])
@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them(load, form, chunk, monkeypatch):
    monkeypatch.setattr(source, "CHUNK", chunk)
    assert (
        sf.solve(load(SAVED_AS[form], format="dimacs" if chunk == 64 else None)).objective == EXAMPLE_OPTIMUM
    )


@pytest.mark.parametrize("capacity", ["-1", "inf", "Infinity"])
def test_unlimited_capacity(load, capacity):
    assert load(f"p min 2 1\na 1 2 0 {capacity} 1").upper[0] == math.inf


def test_large_integers_keep_every_digit(load):
    network = load(f"p min 2 2\nn 1 1\nn 2 -1\na 1 2 0 {2**61 + 1} {2**62 + 1}\na 2 1 0 inf 1")
    assert network.upper[0] == 2**61 + 1 and sf.solve(network).objective == 2**62 + 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("a 1 2 0 1 1", "line 1: expected a line like 'p min"),
        ("p min 2", "line 1: expected a line like 'p min"),
        ("p tsp 2 1", "line 1: unknown kind"),
        ("p min -2 1", "line 1: the number of nodes cannot be -2"),
        ("p min 9000000000 1", "line 1: .* past the limit .* --max-nodes"),
        ("p min 2 9000000000", "line 1: .* past the limit .* --max-arcs"),
        ("p min 2 2\na 1 2 0 1 1", "line 2: the file ends after 1 of the 2 arcs"),
        ("p min 2 1\na 1 2 0 1 1\na 1 2 0 1 1", "line 3: more arcs"),
        ("p min 2 1\n\na 1 2 0 1", "line 3: expected 'a TAIL HEAD"),
        ("p min 2 1\na 1 3 0 1 1", "line 2: there is no node 3"),
        ("p min 2 1\na 0 1 0 1 1", "line 2: there is no node 0"),
        ("p min 2 1\na 1 2 0 1 x", "line 2: the cost 'x' is not a number"),
        ("p min 2 1\na 1 2 0 1 nan", "line 2: the cost 'nan' is not a number"),
        ("p min 2 1\na 1 2 0 1,5 1", "line 2: .* decimals with a point"),
        ("p min 2 1\na 1 2 3 2 1", "line 2: the lower bound 3 is above"),
        ("p min 2 0\nn 1 1\nn 1 2", "line 3: node 1 already has"),
        ("p min 2 0\np min 2 0", "line 2: a second 'p' line"),
        ("p min 2 0\nx 1", "line 2: expected a line that starts"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-20], "damaged or cut short"),
        (lzma.compress(TEXT.encode())[:30] + bytes(99), "damaged or cut short"),
        (bytes(range(256)), "no format"),
        ("NETGEN PROBLEM 1 2 NODES AND 1 ARCS\nARCS\n1 2 1 1", "line 3: .* no END"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_malformed_files_name_the_line_and_cause(load, content, cause):
    with pytest.raises(sf.InputError, match=f"input.*{cause}"):
        load(content)


def test_limits_can_be_changed(load):
    with pytest.raises(sf.InputError, match="unpacks past the limit of 100 bytes"):
        load(SAVED_AS["gzip"], limits=sf.Limits(max_bytes=100))
    with pytest.raises(sf.InputError, match="7 nodes are past the limit of 6"):
        load(TEXT, limits=sf.Limits(max_nodes=6))


def test_netgen_cards_whose_numbers_touch(load):
    cards = f"SUPPLY\n{1:12}{5:28}\nARCS\n{1:12}{2:6}{3:12}{1234567890:10}\nDEMAND\n{2:12}{5:28}\nEND\n"
    network = load(cards)
    assert network.upper[0] == 1234567890 and sf.solve(network).objective == 15


@pytest.mark.parametrize("floats", [False, True])
@pytest.mark.parametrize(("problem", "answer"), [("p.min", "a.sol"), ("p.min.gz", "a.json.xz")])
def test_problems_and_solutions_survive_a_round_trip(tmp_path, floats, problem, answer):
    for seed in range(60):
        network = random_network(seed, floats)
        sf.write(network, tmp_path / problem)
        again = sf.read(tmp_path / problem)
        for name in "tail", "head", "cost", "lower", "upper", "low", "high":
            assert np.array_equal(getattr(view_of(again), name), getattr(view_of(network), name))
        solution = sf.solve(again, max_pivots=3 if seed % 5 == 0 else None)
        sf.write(solution, tmp_path / answer)
        stored = sf.read_solution(tmp_path / answer, again)
        assert stored.verify() and stored.message == solution.message and stored.stats == solution.stats


@pytest.mark.parametrize("name", ["solution-1.sol", "solution-1.json"])
def test_released_solution_formats_still_open(name):
    stored = sf.read_solution(ROOT / "tests" / "stored" / name, sf.read(EXAMPLE))
    assert stored.objective == EXAMPLE_OPTIMUM and stored.verify()


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "a.json").write_text('{"format": "spanflow-solution", "version": 99}')
    with pytest.raises(sf.InputError, match="needs a newer spanflow"):
        sf.read_solution(tmp_path / "a.json", sf.read(EXAMPLE))


def test_one_line_for_parallel_arcs_is_their_total(tmp_path):
    (tmp_path / "a.sol").write_text("s 8\nf 1 2 4\n")
    network = sf.Network([0, 0], [1, 1], [5, 1], [4, -4], upper=3)
    assert sf.read_solution(tmp_path / "a.sol", network).flow.tolist() == [1, 3]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    (tmp_path / "p.min").write_text("old")
    monkeypatch.setattr("spanflow._io.formats.dimacs.write_rows", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sf.write(sf.read(EXAMPLE), tmp_path / "p.min")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_file_of_sources_beside_its_graph(tmp_path):
    graph = {"a.gr": "p sp 3 2\na 1 2 9\na 2 3 4\n"}
    assert solved_as_saved(tmp_path, {"a.ss": "c x\np aux sp ss 1\ns 2\n"} | graph).distance[2] == 4
    assert (
        solved_as_saved(tmp_path, graph | {"a.ss": "p aux sp ss 2\ns 1\ns 2\n"}, "only the first").distance[2]
        == 13
    )
