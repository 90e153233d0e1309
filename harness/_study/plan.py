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
from spanflow._io.formats.source import Source
from spanflow.generators import application, application_names, netgen, netgen_names
from spanflow.generators._netgen import resolve

DEFAULT = "default"


class Instance(NamedTuple):
    name: str
    family: str
    fingerprint: str  # changes if the problem does
    load: Callable[[], Any]


def combinations(text: str) -> Iterator[dict[str, Any]]:
    """Every combination in 'key=a,b:other=c'."""
    choices = {}
    for part in filter(None, text.split(":")):
        key, _, values = part.partition("=")
        if not values:
            raise sf.InputError(f"expected KEY=VALUE or KEY=VALUE,VALUE, but found {part!r}")
        choices[key.strip().replace("-", "_")] = [_value(word.strip()) for word in values.split(",")]
    return (dict(zip(choices, each, strict=True)) for each in itertools.product(*choices.values()))


def _value(word: str) -> Any:
    if re.fullmatch(r"-?\d+", word):
        return int(word)
    if re.fullmatch(r"-?\d*\.?\d+(e-?\d+)?", word):
        return float(word)
    return {"true": True, "on": True, "false": False, "off": False}.get(word.lower(), word)


def _spelled(options: dict[str, Any]) -> list[str]:
    return [f"{key}={str(value).lower()}" for key, value in options.items()]


def variants(words: list[str]) -> dict[str, dict[str, Any]]:
    """The options of `solve`, by the variant's name."""
    chosen = [each for word in words or [DEFAULT] for each in combinations("" if word == DEFAULT else word)]
    return {":".join(_spelled(options)) or DEFAULT: options for options in chosen}


def instances(words: list[str]) -> list[Instance]:
    return list({each.name: each for word in words for each in _instances(word)}.values())


def _instances(word: str) -> Iterator[Instance]:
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


def _arrays(path: str) -> sf.Network:
    """A file of NumPy arrays, named as the arguments of `Network`."""
    try:
        return sf.Network(**np.load(path))
    except (OSError, TypeError, ValueError) as error:
        raise sf.InputError(f"{path}: does not hold the arrays of a network ({error})") from None
