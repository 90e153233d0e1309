"""Add commits to the asv record."""

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from spanflow import InputError

from ._peers import need
from ._race import machine

LIBRARIES = "numba", "numpy", "scipy", "highspy", "pandas", "dask"


def record(commits: list[str], name: str | None, pattern: str = "") -> int:
    """Every commit gets the libraries that are installed here, and asv stores their versions with its results.

    The machine is named after its processor, as asv's own choice would put the host's name in the results.
    """
    machines = need("asv.machine", "asv").MachineCollection
    if not Path("asv.conf.json").is_file():
        raise InputError("record needs a checkout of spanflow; there is no asv.conf.json here")
    facts = machine()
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
    machines.save(name, about | {"machine": name})  # `asv machine` would drop what equals its own defaults
    settings = json.loads(Path("asv.conf.json").read_text())
    settings |= {
        key: os.path.abspath(value)
        for key, value in settings.items()
        if key == "repo" or key.endswith("_dir")
    }
    settings["matrix"] = {"req": {each: [metadata.version(each)] for each in LIBRARIES}}
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "asv.conf.json")).write_text(json.dumps(settings))
        run = [
            sys.executable,
            "-m",
            "asv",
            "run",
            "--config",
            str(config),
            "--machine",
            name,
            "--show-stderr",
        ]
        for commit in commits:
            if code := subprocess.run(
                [*run, *["--bench", pattern] * bool(pattern), f"{commit}^!"]
            ).returncode:
                return code
    return 0
