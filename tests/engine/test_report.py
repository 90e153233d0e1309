"""The report, in a real browser that has no network; the pictures; and the first minute without a checkout."""

import itertools
import os
import re
import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import LinearConstraint

import spanflow as sf
from spanflow import generators
from support import command

HOSTILE = "<script>document.title='x'</script>"
BROWSER = os.environ.get("SPANFLOW_BROWSER") or shutil.which("chromium") or shutil.which("google-chrome")


def shops(count):
    rng = np.random.default_rng(1)
    tail = [0, 0, *np.repeat([1, 2], count)]
    head = [1, 2, *np.tile(3 + np.arange(count), 2)]
    labels = [HOSTILE, "north", "south", *(f"customer {each}" for each in range(count))]
    supply = [10 * count, 0, 0] + [-10] * count
    return sf.Network(
        tail, head, rng.integers(1, 20, len(tail)), supply, labels=labels, through={"north": 3 * count}
    )


@pytest.mark.skipif(
    not BROWSER and not os.environ.get("SPANFLOW_CI"), reason="there is no Chromium on the path"
)
def test_the_report_in_a_browser(tmp_path):
    from playwright.sync_api import sync_playwright

    sf.solve(shops(30)).report(tmp_path / "report.html")
    faults, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=["--disable-quic"])
        page = browser.new_context(offline=True).new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        table = page.locator("h2:text-is('Arcs') + div table")

        def costs():
            return [int(each) for each in table.locator("td:nth-child(3)").all_inner_texts()]

        first = costs()
        for expected in sorted(first), sorted(first, reverse=True), first:
            table.get_by_role("button", name="cost").click()
            assert costs() == expected
        assert table.locator("td").first.inner_text() == HOSTILE and page.title() == "Network report"
        assert page.locator("script").count() == 1
        assert "north: throughput 90, limit 90" in page.locator("svg title").all_text_contents()
        browser.close()
    assert not faults and len(requests) == 1


def test_every_kind_and_status_has_a_small_report(tmp_path):
    net = shops(4).replace(through=None)
    sf.write(net, tmp_path / "p.mps")
    solutions = [
        *map(
            sf.solve,
            [
                net.replace(upper=1),
                net.replace(gain=0.5, supply=[200, 0, 0, -1, -1, -1, -1], deliver_most=True),
            ],
        ),
        *map(sf.solve, [sf.Network([0], [0], [-1], [0]), sf.Network([], [], [], []), generators.city()]),
        sf.solve(generators.netgen("netgen-8-10a"), max_pivots=5),
        sf.solve(generators.netgen("netgen-8-14a")),
        sf.solve(generators.multicommodity(20, 60, 5)),
        sf.solve(sf.Multicommodity([0], [1], [1], [1], [0], [1], [2])),
        sf.solve(sf.ConvexNetwork(net, sf.costs.Quadratic(1))),
        sf.solve(sf.SideConstrained(net, LinearConstraint(np.eye(1, net.n_arcs), ub=5))),
        sf.solve(sf.read(tmp_path / "p.mps")),
        sf.solve(sf.Traffic([0], [1], sf.costs.BPR(1, 1), [1], [0], [1])),
        sf.assignment([[1, 2], [3, 1]]),
        sf.max_flow([0], [1], [2], 0, 1),
        sf.shortest_paths([0], [1], [2], 0),
        sf.transportation([[1, 2]], [3], [1, 1]),
    ]
    for solution in solutions:
        solution.report(tmp_path / "report.html")
        page = (tmp_path / "report.html").read_text()
        assert f'"outcome {solution.status}"' in page and page.count("<script>") == 1 and len(page) < 500_000


def test_thirty_customers_can_be_read():
    solution, figure = sf.solve(shops(30)), Figure((10, 8.3), layout="constrained")
    axes = solution.plot(ax=figure.add_subplot())
    figure.draw_without_rendering()
    texts = [each for each in axes.texts if each.get_text()]
    assert sum(each.get_text().isdigit() for each in texts) == np.count_nonzero(solution.flow)
    boxes = [each.get_window_extent() for each in texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    nodes = axes.transData.transform(axes.collections[0].get_offsets())
    assert not any(box.contains(*node) for box in boxes for node in nodes)
    assert len(axes.collections[1].get_offsets()) == 1  # the full warehouse


@pytest.mark.slow
def test_the_examples_are_written_out_and_run(tmp_path):
    names = [line.split()[0] for line in command("example").stdout.splitlines()]
    assert "supply-chain" in names
    for name in names:
        words = command("example", name, "-o", "out", cwd=tmp_path).stdout.splitlines()[-1].split()
        assert (
            (tmp_path / words[1]).exists()
            if words[0] == "python"
            else command(*words[1:], cwd=tmp_path).returncode == 0
        )
    (tmp_path / "out" / "depots.min").write_text("mine")
    assert command("example", "depots", "-o", "out", cwd=tmp_path).returncode == 2
    assert (tmp_path / "out" / "depots.min").read_text() == "mine"


def test_the_help_opens_with_examples_and_has_groups():
    text = command("solve", "--help").stdout
    assert text.index("Examples:") < text.index("--json") and len(re.findall(r"(?m)^\w.*:$", text)) > 8
    assert not re.search("TEXT|INTEGER|FLOAT|<str>|<int>", text)
