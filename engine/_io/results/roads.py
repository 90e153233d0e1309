"""What modellers take from a solution: skims, turning volumes, GeoJSON and GMNS's link results."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..._model.network import metadata_of
from ..._model.traffic import Traffic
from ..._model.traffic_solution import Link, TrafficSolution
from ..._runtime.errors import InputError
from ..._runtime.types import DataFrame, Record
from ..formats import TABLE_FORMATS, output_format
from ..formats.solutions import jsonable
from ..formats.target import atomic
from .columns import known_columns
from .frames import second_path, write_frame
from .shapes import courses
from .traffic import link_frame, zone_names

Line = list[list[float]]


def check_name(path: Path, format: str) -> None:
    allowed = (*TABLE_FORMATS, "omx") if format == "skims" else TABLE_FORMATS
    if format not in ("omx", "geojson") and output_format(path) not in allowed:
        raise InputError(f"{path}: the name must end in one of {', '.join(allowed)}")


def write_results(solution: object, path: Path, format: str) -> None:
    if not isinstance(solution, TrafficSolution):
        raise InputError(
            f"{path}: spanflow cannot write the {format} format but for the solution of a traffic problem"
        )
    check_name(path, format)
    if format == "geojson":
        content = json.dumps(_features(solution), allow_nan=False).encode()
        with atomic(path) as file:
            file.write(content + b"\n")
    elif format == "omx" or output_format(path) == "omx":
        _write_omx(solution, path)
    else:
        tables = {"skims": _long_skims, "gmns": _link_performance, "turns": TrafficSolution.turn_flows}
        write_frame(tables[format](solution), path, format)


def write_selected(solution: TrafficSolution, names: list[str], path: Path) -> None:
    """Each name is a link's id, or its two ends with a comma between."""
    ids = metadata_of(solution.problem.network).roadside.link_id
    links: list[Link] = []
    for name in names:
        tail, comma, head = name.partition(",")
        if ids is None and not comma:
            raise InputError(f"the links have no ids, so name {name!r} by its ends, as FROM,TO")
        links.append((tail.strip(), head.strip()) if comma and (ids is None or name not in ids) else name)
    trips, flow = solution.select_link(links)
    write_frame(trips, path, "trips")
    write_frame(link_frame(solution).assign(selected_flow=flow), second_path(path, "links"), "links")


def _write_omx(solution: TrafficSolution, path: Path) -> None:
    from ..formats.omx import write_matrices

    problem = solution.problem
    matrices = (
        (f"{vehicle}_{name}" if len(problem.classes) > 1 else str(name), table.to_numpy())
        for vehicle in problem.classes
        for name, table in solution.skims(vehicle).items()
    )
    with atomic(path) as file:
        write_matrices(matrices, zone_names(problem)[problem.zones].tolist(), file)


def _long_skims(solution: TrafficSolution) -> DataFrame:
    problem, parts = solution.problem, []
    names = zone_names(problem)[problem.zones]
    for vehicle in problem.classes:
        table: Record = {"origin": np.repeat(names, len(names)), "destination": np.tile(names, len(names))}
        table |= {"vehicle": vehicle} if len(problem.classes) > 1 else {}
        parts.append(
            pd.DataFrame(
                table | {str(name): each.to_numpy().ravel() for name, each in solution.skims(vehicle).items()}
            )
        )
    return pd.concat(parts, ignore_index=True)


def _lines(problem: Traffic) -> list[Line | None]:
    return [points.tolist() if np.isfinite(points).all() else None for points in courses(problem)]


def _features(solution: TrafficSolution) -> Record:
    lines, frame = _lines(solution.problem), link_frame(solution)
    if lines and not any(lines):
        raise InputError("GeoJSON needs the links' geometry, or a table of the nodes' coordinates")
    frame = frame.drop(columns=[name for name in frame if str(name).lower() in ("geometry", "wkt")])
    collection: Record = {"type": "FeatureCollection"}
    crs = metadata_of(solution.problem.network).roadside.crs or ""
    code = re.fullmatch(r"(?i)(?:epsg:?\s*)?(\d+)", crs)
    if crs and not (
        code and code[1] == "4326"
    ):  # GIS programs still read this member of the 2008 specification
        collection["crs"] = {
            "type": "name",
            "properties": {"name": f"urn:ogc:def:crs:EPSG::{code[1]}" if code else crs},
        }
    collection["features"] = [
        {
            "type": "Feature",
            "geometry": line and {"type": "LineString", "coordinates": line},
            "properties": row,
        }
        for line, row in zip(lines, jsonable(frame.to_dict("records")), strict=True)
    ]
    return collection


def _link_performance(solution: TrafficSolution) -> DataFrame:
    """The volume is in car equivalents."""
    problem, known = solution.problem, known_columns(solution.problem.network)
    roadside, capacity = metadata_of(problem.network).roadside, problem.time._capacity
    table = {
        "link_id": np.arange(1, problem.n_arcs + 1) if roadside.link_id is None else roadside.link_id,
        "from_node_id": known["tail"],
        "to_node_id": known["head"],
        "volume": solution.flow,
        "travel_time": solution.time,
        "speed": roadside.speed_scale
        * problem.length
        / np.where((solution.time > 0) & (problem.length > 0), solution.time, np.nan),
        "VOC": (solution.flow + problem._preload) / (np.nan if capacity is None else capacity),
        "geometry": [
            line and f"LINESTRING ({', '.join(f'{x!r} {y!r}' for x, y in line)})" for line in _lines(problem)
        ],
    }
    if len(problem.classes) > 1:
        table |= {f"vehicles_{name}": flow for name, flow in solution.class_flow.items()}
    return pd.DataFrame(table)
