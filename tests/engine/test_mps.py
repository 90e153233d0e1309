"""MPS files as programs write them. The optima were worked by hand."""

import highspy
import numpy as np
import pytest

import spanflow as sf
from support import published, saved, solved_as_saved


def free(
    head="NAME t\n",
    rows=" G r1\n",
    columns="    x obj 1 r1 1\n    y obj 2 r1 1\n",
    rhs="RHS\n    RHS r1 4\n",
    rest="",
):
    return f"{head}ROWS\n N obj\n{rows}COLUMNS\n{columns}{rhs}{rest}ENDATA\n"


def card(*fields):
    return " {:2} {:8}  {:8}  {:>12}   {:8}  {:>12}".format(*fields, *[""] * 6).rstrip() + "\n"


def fixed(head="", amount="4.", rest=""):
    columns = card("", "X ONE", "COST", "1.", "ROW A", "1.") + card("", "X TWO", "COST", "2.", "ROW A", "1.")
    rows, side = card("N", "COST") + card("G", "ROW A"), card("", "", "ROW A", amount)
    return f"NAME          T\n{head}ROWS\n{rows}COLUMNS\n{columns}RHS\n{side}{rest}ENDATA\n"


BOUNDS = "BOUNDS\n UP B x 10\n UP B y 10\n"
FIXED_BOUNDS = "BOUNDS\n" + card("UP", "B", "X ONE", "10.") + card("UP", "B", "X TWO", "10.")
READ = {
    "the sense on one line": (free("NAME t\nOBJSENSE MAXIMIZE\n", rest=BOUNDS), 30, None),
    "OBJSENS": (free("NAME t\nOBJSENS\n    MAX\n", rest=BOUNDS), 30, None),
    "unindented": (free("objsense\nmax\n", rest=BOUNDS), 30, None),
    "the sense after the rows": (free(rows=" G r1\nOBJSENSE MAX\n", rest=BOUNDS), 30, None),
    "PuLP's comment": (free("*SENSE:Maximize\nNAME t\n", rest=BOUNDS), 30, None),
    "OBJNAME": (
        free("NAME t\nOBJNAME\n    o2\n", " N o2\n G r1\n", "    x obj 1 r1 1\n    x o2 5\n    y o2 7 r1 1\n"),
        20, None,
    ),
    "keywords as names": (free(columns="    RHS obj 3 r1 1\nname obj 2 r1 1\n"), 8, None),
    "RANGES before RHS": (free(rows=" L r1\n", rhs="RANGES\n    R r1 3\nRHS\n    RHS r1 4\n"), 1, None),
    "a negative range on an equation": (free(rows=" E r1\n", rest="RANGES\n    r1 -3\n"), 1, None),
    "a constant": (free(rhs="RHS\n    r1 4 obj -7\n"), 11, None),
    "two sets of sides": (free(rhs="RHS\n    A r1 4\n    B r1 50\n"), 4, "only the first RHS set"),
    "two sets of bounds": (free(rest="BOUNDS\n UP A x 10\n LO B y 50\n"), 4, "only the first set of bounds"),
    "bounds without a set": (free(rest="BOUNDS\n UP x 1\n FR y\n"), 7, None),
    "a misspelt column": (free(rest="BOUNDS\n UP B xx 1\n"), 4, "'xx' has a bound"),
    "a comment": (free(columns="    x obj 1 r1 1\n    y obj 2 $ dear\n"), 4, None),
    "a negative UP": (free(rest="BOUNDS\n UP B x -1\n"), 9, "negative upper bound"),
    "text after the end": (free() + "more\n", 4, "follows ENDATA"),
    "fixed": (
        fixed("OBJSENSE\n    MAX\n", rest=FIXED_BOUNDS), 30, None,
    ),
    "a Fortran exponent": (fixed(amount="4.D1"), 40, None),
}  # fmt: skip


@pytest.mark.parametrize("case", READ)
def test_what_is_read(case, tmp_path):
    text, optimum, told = READ[case]
    assert solved_as_saved(tmp_path, {"p.mps": text}, told).objective == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (fixed(rest="BOUNDS\n" + card("BV", "B", "X ONE")), "integer variable.* X ONE"),
        (fixed(amount="four"), "line 9: the value 'four'"),
        (free(rest="SOS\n S1 SOS\n"), "section SOS"),
        (free("NAME t\nOBJSENSE\n UP\n"), "line 3: OBJSENSE must be"),
        (free("NAME t\nOBJNAME r1\n"), "no N row 'r1'"),
        (free(columns="    x r1 1 r1 2\n"), "x has two values"),
        (free(rhs="RHS\n    RHS r9 4\n"), "line 9: there is no row 'r9'"),
    ],
    ids=range(7),
)
def test_what_is_refused(text, cause, tmp_path):
    with pytest.raises(sf.InputError, match=cause):
        sf.read(*saved(tmp_path, {"p.mps": text}))


def test_what_is_written_is_read(tmp_path):
    supply = sf.Between([-1e30, -5], [5, -5])
    network = sf.Network([0, 0], [1, 1], [1e32, 1e-20], supply, upper=[1e25, 4], labels=["a b", "a_b"])
    sf.write(network, tmp_path / "p.mps")
    program = sf.read(tmp_path / "p.mps")
    assert (
        program.cost.tolist() == [1e32, 1e-20]
        and program.upper.tolist() == [1e25, 4]
        and program.high[0] == 5
    )


@pytest.mark.parametrize(("path", "_optimum", "_tolerance"), published("mps/*")[:4])
def test_public_files_are_read_as_highs_reads_them(path, _optimum, _tolerance, tmp_path):
    from spanflow._io.formats.source import Source

    (tmp_path / "p.mps").write_bytes(Source(path).content())
    highs, program = highspy.Highs(), sf.read(path)
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "p.mps"))
    lp = highs.getLp()
    if isinstance(program, sf.LinearProgram):
        own = (
            program.cost,
            program.lower,
            program.upper,
            program.low,
            program.high,
            np.sort(program.matrix.data),
        )
        theirs = (
            lp.col_cost_,
            lp.col_lower_,
            lp.col_upper_,
            lp.row_lower_,
            lp.row_upper_,
            np.sort(lp.a_matrix_.value_),
        )
        assert all(map(np.array_equal, own, theirs))
    assert program.n_arcs == lp.num_col_
