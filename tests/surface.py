"""Describe spanflow's public surface.

`python tests/surface.py > tests/stored/surface-COMMIT.json` records that of a release.
"""

import importlib
import inspect
import json

import typer
from scipy.optimize import LinearConstraint

import spanflow as sf
from spanflow._cli.app import app

MODULES = (
    "spanflow",
    "spanflow.costs",
    "spanflow.generators",
    "spanflow.kernels",
    "spanflow.lab",
    "spanflow.networkx",
)


def parameters(function):
    """Each as its name, its kind and its default."""
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in listed
    ]


def members(item):
    """Properties are not read, as some need another status."""
    names = (name for name in dir(item) if not name.startswith("_"))
    found = {name: inspect.getattr_static(item, name) for name in names}
    is_method = {
        name: inspect.isfunction(each) or isinstance(each, classmethod) for name, each in found.items()
    }
    return {name: parameters(getattr(item, name)) if is_method[name] else None for name in found}


def sample_solutions():
    network = sf.Network([0, 0], [1, 1], [1, 3], [4, -4], upper=3)
    return {
        "network": sf.solve(network, instruments=True),
        "rules": sf.solve(network.replace(deliver_most=True)),
        "cut": sf.solve(network.replace(upper=1)),
        "farkas": sf.solve(network.replace(gain=0.5)),
        "cycle": sf.solve(sf.Network([0], [0], [-1], [0])),
        "assignment": sf.assignment([[1]]),
        "transportation": sf.transportation([[1]], [1], [1]),
        "maximum flow": sf.max_flow([0], [1], [1], 0, 1),
        "shortest paths": sf.shortest_paths([0], [1], [1], 0),
        "side": sf.solve(sf.SideConstrained(network, LinearConstraint([[1, 0]], ub=2))),
        "commodities": sf.solve(sf.Multicommodity([0], [1], [1], [2], [0], [1], [1])),
        "shortage": sf.solve(sf.Multicommodity([0], [1], [1], [2], [0], [1], [3])),
        "convex": sf.solve(sf.ConvexNetwork(network, sf.costs.Quadratic(1))),
        "traffic": sf.solve(sf.Traffic([0], [1], sf.costs.BPR(1, 1), [0], [1], [1])),
        "stranded": sf.solve(sf.Traffic([0], [1], sf.costs.BPR(1, 1), [1], [0], [1])),
        "program": sf.solve(sf.SideConstrained(network, [])._program()),
    }


def samples():
    solutions = sample_solutions()
    for name, solution in solutions.items():
        if solution.certificate is None:
            yield f"the {name} solution", solution
            yield f"the {name} problem", solution.problem
        else:
            yield f"the {name} certificate", solution.certificate
    yield "stats", solutions["network"].stats
    yield "instruments", solutions["network"].stats.instruments


def commands(command, words):
    yield words, {flag: None for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    for name, each in getattr(command, "commands", {}).items():
        yield from commands(each, f"{words} {name}")


def surface():
    """For each module, class, sample and command: its public names, each with its parameters if it has any."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        items = {name: getattr(module, name) for name in module.__all__}
        found[module.__name__] = {
            name: parameters(each) if callable(each) else None for name, each in items.items()
        }
        found |= {
            f"{module.__name__}.{name}": members(each)
            for name, each in items.items()
            if inspect.isclass(each)
        }
    found |= {name: members(each) for name, each in samples()}
    return found | dict(commands(typer.main.get_command(app), "command"))


if __name__ == "__main__":
    print(
        "{\n"
        + ",\n".join(f"{json.dumps(name)}: {json.dumps(each)}" for name, each in surface().items())
        + "\n}"
    )
