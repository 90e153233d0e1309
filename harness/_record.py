"""Add commits to the asv record."""

import platform
import re
import subprocess
import sys

from ._peers import need
from ._race import machine


def record(commits: list[str], name: str | None) -> int:
    """The machine is named after its processor, as asv's own choice would put the host's name in the results."""
    need("asv")
    facts, asv = machine(), [sys.executable, "-m", "asv"]
    name = name or re.sub(
        r"\W+", "-", f"{facts['processor']} {facts['cores']} cores".lower().removeprefix("amd ")
    )
    about = {
        "os": facts["system"],
        "arch": platform.machine(),
        "cpu": facts["processor"],
        "num_cpu": facts["cores"],
        "ram": "unknown",
    }
    calls = [["machine", "--machine", name, *(f"--{key}={value}" for key, value in about.items())]]
    calls += [["run", "--machine", name, "--show-stderr", f"{commit}^!"] for commit in commits]
    return next((code for words in calls if (code := subprocess.run([*asv, *words]).returncode)), 0)
