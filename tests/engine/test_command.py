"""The command line, run as users run it."""

import json
import signal
import subprocess
import sys

import pytest

import spanflow as sf
from support import EXAMPLE, EXAMPLE_OPTIMUM, command


def test_solve_write_and_verify(tmp_path):
    answer = tmp_path / "answer.sol"
    result = command("solve", EXAMPLE, "--json", "-o", answer)
    assert result.returncode == 0 and json.loads(result.stdout)["objective"] == EXAMPLE_OPTIMUM
    assert command("verify", EXAMPLE, answer).returncode == 0

    foreign = [line for line in answer.read_text().splitlines() if line[0] != "c" and line[-2:] != " 0"]
    answer.write_text("\n".join(foreign))
    assert command("verify", EXAMPLE, answer).returncode == 0

    answer.write_text("\n".join(foreign[:-1]))
    result = command("verify", EXAMPLE, answer)
    assert result.returncode == 1 and "not verified" in result.stderr


@pytest.mark.parametrize(
    ("content", "flags", "code", "said"),
    [
        ("p min 2 1\nn 1 2\nn 2 -2\na 1 2 0 1 1", [], 3, "Node 2 needs 2"),
        ("p min 1 1\na 1 1 0 -1 -1", [], 4, "Any amount"),
        (EXAMPLE.read_text(), ["--max-pivots", "1"], 5, "limit"),
        ("p min 2 1\na 1 2 0", [], 2, "line 2"),
        (EXAMPLE.read_text(), ["--max-arcs", "3"], 2, "past the limit"),
        (EXAMPLE.read_text(), ["--method", "magic"], 2, "unknown method"),
        (EXAMPLE.read_text(), ["-o", "p.min"], 2, "would be overwritten"),
        (EXAMPLE.read_text(), ["-o", "no/such/folder"], 2, "no folder"),
    ],
    ids=range(8),
)
def test_exit_codes(tmp_path, content, flags, code, said):
    (tmp_path / "p.min").write_text(content)
    result = command("solve", "p.min", *flags, cwd=tmp_path)
    assert result.returncode == code and said in (result.stderr if code == 2 else result.stdout)
    assert "Traceback" not in result.stderr


def test_generate(tmp_path):
    assert command("generate", "netgen", "standard-1", "-o", tmp_path / "p.min.gz").returncode == 0
    assert sf.solve(sf.read(tmp_path / "p.min.gz")).objective == 196587626
    piped = command("generate", "netgen", "standard-1").stdout
    assert "196587626" in command("solve", "/dev/stdin", input=piped).stdout


def test_ctrl_c_stops_a_solve(interruptible):
    script = (
        "import sys, spanflow as sf, spanflow.generators as g, spanflow._cli.solve as s\n"
        "network = g.netgen('netgen-8-16a')\n"
        "sf._runtime.control.Control.tell = lambda *_: print('pivoting', flush=True)\n"
        "s.read = lambda *_, **__: network\n"
        "sys.argv = ['spanflow', 'solve', 'FILE', '--pricing', 'dantzig']\n"
        "sf._cli.main()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 130 and b"Traceback" not in errors
