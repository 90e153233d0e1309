"""Turn the words of a study's command into instances and variants."""

import fnmatch
import hashlib
import itertools
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import spanflow as sf
from spanflow._batch.listing import listed
from spanflow._io.formats.source import Source
from spanflow._runtime.errors import choose
from spanflow.generators import application, application_names, netgen, netgen_names
from spanflow.generators._netgen import resolve

DEFAULT = "default"
ORIGINAL = [
    "standard-?",
    "standard-[12]?",
    "standard-3[0-5]",
]  # the problems of 1974 that NETGEN's parameters give
TREES = ["tree=thread,depth,rnet,successors,preorder"]
# The simplex of the survey's time: from artificial arcs, with blocks of all arcs, and nothing around the pivots.
PLAIN = {"crash": False, "working_set": False, "renumber": False, "penalty": "big", "pricing": "block"}
PRESETS = {"plain": PLAIN}


class Instance(NamedTuple):
    name: str
    family: str
    fingerprint: str  # changes if the problem does
    load: Callable[[], Any]


def combinations(text: str) -> Iterator[dict[str, Any]]:
    """Every combination in 'key=a,b:other=c'."""
    choices = {}
    for part in filter(None, _split(text, r":(?=[\w-]+=|:|$)")):
        key, _, values = part.partition("=")
        if not values:
            raise sf.InputError(f"expected KEY=VALUE or KEY=VALUE,VALUE, but found {part!r}")
        choices[key.strip().replace("-", "_")] = [_value(word.strip()) for word in _split(values, ",")]
    return (dict(zip(choices, each, strict=True)) for each in itertools.product(*choices.values()))


def _split(text: str, mark: str) -> list[str]:
    """But not within brackets, as in mine:Rule(a=1,b=2)."""
    return re.split(rf"{mark}(?![^()]*\))", text)


def _value(word: str) -> Any:
    if re.fullmatch(r"-?\d+", word):
        return int(word)
    if re.fullmatch(r"-?\d*\.?\d+(e-?\d+)?", word):
        return float(word)
    return {"true": True, "on": True, "false": False, "off": False}.get(word.lower(), word)


def _spelled(options: dict[str, Any]) -> list[str]:
    return [
        f"{key}={str(value).lower() if isinstance(value, bool) else value}" for key, value in options.items()
    ]


def variants(words: list[str], preset: str | None = None) -> dict[str, dict[str, Any]]:
    """The options of `solve`, by the variant's name. One that is given twice runs twice, which shows the noise."""
    common, named = {} if preset is None else choose("preset", preset, PRESETS), dict[str, dict[str, Any]]()
    for word in words or (TREES if preset else [DEFAULT]):
        for options in combinations("" if word == DEFAULT else word):
            name = ":".join(_spelled(options)) or DEFAULT
            named[
                next(
                    each
                    for each in (name + " again" * turn for turn in itertools.count())
                    if each not in named
                )
            ] = common | options
    return named


def instances(words: list[str]) -> list[Instance]:
    return list({each.name: each for word in words for each in _instances(word)}.values())


def _instances(word: str) -> Iterator[Instance]:
    if Path(word).is_dir():
        yield from _in_folder(Path(word))
        return
    if Path(word).is_file():
        digest = hashlib.sha256()
        for block in Source(word).blocks():
            digest.update(block)
        is_arrays = word.endswith(".npz")
        yield Instance(
            Path(word).stem if is_arrays else word,
            "files",
            digest.hexdigest()[:12],
            partial(_arrays if is_arrays else sf.read, word),
        )
        return
    pattern, _, sweep = word.partition(":")
    if shapes := [
        name
        for name in application_names()
        if fnmatch.fnmatch(f"application-{name}", pattern) and pattern.startswith("app")
    ]:
        for shape, parameters in itertools.product(shapes, list(combinations(sweep))):
            if unknown := parameters.keys() - {"size", "seed"}:
                raise sf.InputError(f"an application takes a size and a seed, and no {min(unknown)}")
            label = ":".join([shape, *_spelled(parameters)])
            yield Instance(
                label,
                "applications",
                hashlib.sha256(label.encode()).hexdigest()[:12],
                partial(application, shape, **parameters),
            )
        return
    names: list[Any] = [None] if pattern == "netgen" else fnmatch.filter(netgen_names(), pattern)
    if not names:
        raise sf.InputError(
            f"{word!r} is neither a file nor a NETGEN name, nor application-SHAPE; see `spanflow generate --help`"
        )
    for name, parameters in itertools.product(names, list(combinations(sweep))):
        digest = hashlib.sha256(repr(tuple(resolve(name, parameters))).encode())
        family = (name or pattern) if parameters else name.rpartition("-")[0]
        label = ":".join([name or pattern, *_spelled(parameters)])
        yield Instance(label, family, digest.hexdigest()[:12], partial(netgen, name, **parameters))


def _in_folder(folder: Path) -> Iterator[Instance]:
    """Its problems are found as a batch finds them, and make a family."""
    for problem, files in listed([folder], folder / "runs.csv").items():
        digest = hashlib.sha256(b"".join(hashlib.sha256(Source(each).content()).digest() for each in files))
        load = partial(_arrays, str(problem)) if problem.suffix == ".npz" else partial(sf.read, *files)
        yield Instance(str(problem), folder.resolve().name, digest.hexdigest()[:12], load)


def _arrays(path: str) -> sf.Network:
    """A file of NumPy arrays, named as the arguments of `Network`."""
    try:
        return sf.Network(**np.load(path))
    except (OSError, TypeError, ValueError) as error:
        raise sf.InputError(f"{path}: does not hold the arrays of a network ({error})") from None
