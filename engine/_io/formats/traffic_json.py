"""A whole traffic problem in one JSON file. docs/traffic-files.md describes it."""

import inspect
import json
import math
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from ..._model import costs, times
from ..._model.metadata import Metadata, Roadside
from ..._model.network import attach, metadata_of
from ..._model.traffic import Traffic
from ..._model.vehicles import Vehicle
from ..._runtime.errors import InputError
from ..._runtime.types import Record
from .solutions import jsonable, parse_record
from .source import Source

FORMAT, VERSION = "spanflow-traffic", 2
FAMILIES = {
    each.__name__: each
    for each in (
        costs.BPR,
        costs.Conical,
        costs.Delay,
        costs.Quadratic,
        costs.Power,
        times.Akcelik,
        times.GiveWay,
    )
}
# These may be dicts. JSON's keys are text alone, so they are stored as lists of pairs.
KEYED = "class_toll", "banned", "turns", "zone_nodes"
NAMES = "labels", "zone_labels", "vehicle", "classes"


def write_traffic(problem: Traffic, file: IO[bytes]) -> None:
    record: Record = {name: getattr(problem, name) for name in inspect.signature(Traffic).parameters}
    for name in NAMES:
        if any(not isinstance(each, str | int | float | np.number) for each in set(record[name] or ())):
            raise InputError(f"a traffic problem can be written only if its {name} are text or numbers")
    record |= {
        name: {"by": list(record[name].items())} for name in KEYED if isinstance(record[name], Mapping)
    }
    record |= {"labels": list(problem.labels), "time": _time_record(problem.time)}
    record["classes"] = [(name, vars(each)) for name, each in problem.classes.items()]
    metadata = metadata_of(problem.network)
    record |= {"position": metadata.position, "roadside": metadata.roadside._asdict()}
    record["barred"] = list((metadata.barred or {}).items())
    version = VERSION if problem.ban_u_turns else 1  # which older releases read too
    file.write(json.dumps({"format": FORMAT, "version": version} | jsonable(record)).encode() + b"\n")


def _time_record(time: costs.Cost) -> Record:
    if isinstance(time, times.ByType):
        return {
            "family": "ByType",
            "times": [(name, _time_record(each)) for name, each in time.times.items()],
            "types": time.types,
        }
    if FAMILIES.get(type(time).__name__) is not type(time):
        raise InputError("a travel time that is your own function cannot be written to a file")
    return {"family": type(time).__name__} | dict(zip(time._least, time._table.T, strict=False))


def _time(record: Record) -> costs.Cost:
    if (family := record.pop("family")) == "ByType":
        return times.ByType({name: _time(each) for name, each in record["times"]}, record["types"])
    time: costs.Cost = FAMILIES[family](**record)
    return time


def _with_bans(rows: Any) -> Any:
    """An infinite penalty is stored as null."""
    if isinstance(rows, Mapping):
        return {name: _with_bans(each) for name, each in rows.items()}
    return rows and np.nan_to_num(np.array(rows, float), nan=math.inf).tolist()


def read_traffic(source: Source, **options: Any) -> Traffic:
    record = parse_record(source, b"".join(source._narrow_blocks()), FORMAT, VERSION)
    record.setdefault("ban_u_turns", False)
    try:
        source.check_size(len(record["labels"]), len(record["tail"]))
        given = {name: record[name] for name in inspect.signature(Traffic).parameters}
        given |= {name: dict(given[name]["by"]) for name in KEYED if isinstance(given[name], dict)}
        given |= {"time": _time(given["time"]), "turns": _with_bans(given["turns"])}
        given["classes"] = {name: Vehicle(**each) for name, each in given["classes"]}
        problem = Traffic(**given | options)
        position = record["position"] and np.array(record["position"], float).reshape(problem.n_nodes, 2)
        kinds = {"link_id": object, "shape": object, "is_reverse": bool}
        roadside: Record = {
            name: np.array(each, kinds.get(name, float)).reshape(problem.n_arcs)
            if isinstance(each, list)
            else each
            for name, each in record["roadside"].items()
        }
        barred = {name: np.array(links, np.int64) for name, links in record.get("barred", ())}
        attach(problem.network, Metadata(position=position, roadside=Roadside(**roadside), barred=barred))
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise source.error(f"is not a whole traffic problem: {cause}") from None
    return problem
