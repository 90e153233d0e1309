"""Which problems the files and folders of a batch stand for."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from .._io.formats.places import Place, Url, place_of
from .._io.formats.source import files_in, partition_key, plain_suffix
from .._runtime.errors import InputError, warn

ONE_TABLE = ".csv", ".tsv", ".tab", ".parquet"


def listed(paths: list[Place], output: Place) -> dict[Place, list[Place]]:
    """Each problem once, with its files."""
    problems: dict[str, Place] = {}
    own = {_identity(output / name) for name in ("summary.csv", "summary.parquet", "results", "flows")}
    for path in paths:
        try:
            for each in _problems(path, own, {_identity(output)}, True):
                problems.setdefault(str(each) if isinstance(each, Url) else os.path.abspath(each), each)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if not problems:
        raise InputError("there are no files to solve")
    files = {each: _files(each) for each in problems.values()}
    for net in problems.values():  # X_net.tntp takes X_trips.tntp and X_node.tntp
        if found := re.fullmatch(r"(.*_)net(\.tntp.*)", net.name):
            for name in f"{found[1]}trips{found[2]}", f"{found[1]}node{found[2]}":
                if (beside := net.with_name(name)).is_file():
                    files[net].append(beside)
                    files.pop(beside, None)
    return files


def _files(problem: Place) -> list[Place]:
    try:
        return list(map(place_of, files_in(problem)))
    except InputError:  # it is told when the problem is read
        return [problem]


def _identity(path: Place) -> str:
    return os.path.realpath(path) if isinstance(path, Path) else str(path).rstrip("/")


def _problems(path: Place, own: set[str], passed: set[str], is_named: bool) -> Iterator[Place]:
    """A folder stands for the problems in it and below it, unless it is one model."""
    if _identity(path) in own:
        return
    if not path.is_dir():
        yield path
        return
    if not is_named and _identity(path) in passed:  # the folder of the results, or a link back to one above
        return
    inside = sorted((each for each in path.iterdir() if each.name[0] != "."), key=lambda each: each.name)
    names = {each.name for each in inside}
    are_tables = len(inside) > 1 and all(
        plain_suffix(each) in ONE_TABLE and each.is_file() for each in inside
    )
    if (
        {"link.csv", "node.csv"} <= names
        or "model.toml" in names
        or partition_key(inside)
        or (are_tables and not is_named)
    ):
        yield path
    elif not is_named and {"summary.csv", "results"} <= names:
        warn(f"{path} holds the results of another batch, and is left out")
    else:
        for each in inside:
            yield from _problems(each, own, passed | {_identity(path)}, False)
