"""The code in the docs and the examples runs. Blocks marked `python` and `sh` are run; `py` ones are not."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import EXAMPLE, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def run(words, folder, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = os.environ | {"PATH": path, "MPLBACKEND": "Agg"} | variables
    result = subprocess.run(words, cwd=folder, env=variables, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for block in blocks(page, "sh"):
        run(["sh", "-ec", block], tmp_path)
    run([sys.executable, "-c", "\n".join(blocks(page, "python"))], tmp_path)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


def test_links_lead_to_files_and_headings():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, name, anchor)


@pytest.mark.parametrize(
    "script", sorted((ROOT / "examples").glob("[!_]*.py")), ids=lambda script: script.name
)
def test_examples(script, tmp_path):
    assert "optimal" in run([sys.executable, script], tmp_path)


def test_a_new_method_is_one_file_and_one_row(package, tmp_path):
    module, row = blocks(ROOT / "docs" / "architecture.md", "py")
    (package / "_methods" / "two_steps.py").write_text(module)
    (table := package / "_solve" / "table.py").write_text(table.read_text() + row)
    script = f"""import spanflow as sf
network = sf.read({str(EXAMPLE)!r})
print(sf.methods(network)[-1].name, sf.solve(network, method="two-steps", unit=3).objective)"""
    assert run([sys.executable, "-c", script], tmp_path).split() == ["two-steps", "705"]
    program = [sys.executable, "-m", "spanflow"]
    assert "two-steps" in run([*program, "solve", EXAMPLE, "--method", "two-steps", "--unit", "3"], tmp_path)
    assert "--unit" in run([*program, "methods"], tmp_path)
