"""Stored solutions: JSON, and DIMACS `s` and `f` lines. docs/files.md describes both.

Both hold the same record. The DIMACS form keeps what its lines cannot say in comments.
"""

import dataclasses
import json
import math
import re
from typing import IO, Any

import numpy as np

from ..._model.certificates import CERTIFICATES
from ..._model.kinds import SINGLE_NETWORKS, is_maximum, kind_of, reduction_of
from ..._model.linear import LinearProgram
from ..._model.network import Network, metadata_of, network_of, view_of
from ..._model.numbers import INT64_MAX, concatenated
from ..._model.problem import Problem
from ..._model.reduction import Reduced
from ..._model.solution import Attempt, Instruments, Solution, Stats, Status
from ..._model.special.points import PointTransport
from ..._runtime.errors import InputError
from ..._runtime.types import Array, Number, Record
from .records import not_a_number, parse_number, read_records
from .source import Source
from .target import write_rows

FORMAT, VERSION = "spanflow-solution", 2
APART = "work", "attempts"  # stored beside the stats, among which the first release takes no other keys
MOST_ROWS_SHOWN = 1_000_000  # of a table of trips; more would dwarf the solution
RECORD_LINE = re.compile(rb"^[ \t]*c[ \t]+spanflow[ \t]+(\{.*)", re.MULTILINE)
POTENTIAL_LINE = re.compile(rb"^[ \t]*c[ \t]+potential[ \t]+\d+[ \t]+(\S+)", re.MULTILINE)


def summary(solution: Solution) -> Record:
    """All but the arrays of flows and potentials, as JSON takes it. An infinite bound is null."""
    certificate = solution.certificate
    record = {
        "format": FORMAT,
        "version": solution._format_version,
        "status": str(solution.status),
        "objective": solution._objective if certificate is None else None,
        "feasible": solution.feasible,
        "lower_bound": solution.lower_bound,
        "upper_bound": solution.upper_bound,
        "message": solution.message,
        "certificate": certificate and {"kind": type(certificate).__name__.lower(), **vars(certificate)},
        "stats": {
            name: each for name, each in dataclasses.asdict(solution.stats).items() if name not in APART
        },
        "work": solution.stats.work,
        "attempts": [each._asdict() for each in solution.stats.attempts],
    }
    plain: Record = jsonable(record)
    return plain


def jsonable(value: Any) -> Any:
    if isinstance(value, np.ndarray) and (
        value.dtype.kind in "iub" or (value.dtype.kind == "f" and np.isfinite(value).all())
    ):
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        return jsonable(value.tolist())
    if isinstance(value, dict):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, int | float | str | None) else str(value)


def write_json(solution: Solution, file: IO[bytes]) -> None:
    record = full_record(solution)
    if _has_names(solution.problem):  # for people; not read back
        for name, frame in zip(solution._table_names, solution.to_frames(), strict=True):
            if len(frame) <= MOST_ROWS_SHOWN or name != "pairs":
                record[name] = jsonable(frame.to_dict("records"))
    file.write(json.dumps(record).encode() + b"\n")


def _has_names(problem: Problem) -> bool:
    if isinstance(problem, LinearProgram):
        return True
    if isinstance(problem, PointTransport):
        return problem._pairs.axes is not None
    network = network_of(problem)
    return bool(metadata_of(network).arcs) or not isinstance(network.labels, range)


def full_record(solution: Solution) -> Record:
    arrays = {"flow": jsonable(solution._flow), "potential": jsonable(solution._potential)}
    if fields := solution._save_fields():
        arrays["more"] = jsonable(fields)
    return summary(solution) | arrays | _parts(solution)


def _parts(solution: Solution) -> Record:
    return {"parts": [full_record(part) for part in solution._parts]} if isinstance(solution, Reduced) else {}


def write_lines(solution: Solution, file: IO[bytes]) -> None:
    if not isinstance(solution.problem, SINGLE_NETWORKS):
        raise InputError("DIMACS lines cannot hold this kind of solution; write JSON instead")
    record, network = summary(solution) | _parts(solution), network_of(solution.problem)
    number = _file_numbers(network)
    file.write(f"c spanflow {json.dumps(record)}\n".encode())
    if record["objective"] is not None:
        file.write(f"s {record['objective']}\n".encode())
    if solution._flow is not None:
        write_rows(file, "f", number[network.tail], number[network.head], solution._flow)
    if solution._potential is not None:
        write_rows(file, "c potential", number, solution._potential)


def _file_numbers(network: Network) -> Array:
    """The nodes as DIMACS counts them. An assignment's rows come first here, but need not in its file."""
    number = np.arange(network.n_nodes) + 1
    if not isinstance(network.labels, range) and set(network.labels) == set(number.tolist()):
        return np.array(network.labels, np.int64)
    return number


def read_stored(source: Source, problem: Problem) -> Solution:
    if source.head.lstrip().startswith(b"{"):
        record = parse_record(source, b"".join(source._narrow_blocks()), FORMAT, VERSION)
    elif not isinstance(problem, SINGLE_NETWORKS):
        raise source.error("is not JSON, as a stored solution to this kind of problem must be")
    else:
        record = _read_lines(source, network_of(problem))
    try:
        return _from_record(record, problem)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise source.error(f"is not a whole solution: {cause}") from None


def parse_record(source: Source, text: bytes, kind: str, newest: int) -> Record:
    """A JSON object that names its format and a version that this release knows."""
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise source.error(f"is not valid JSON: {error}") from None
    if not isinstance(record, dict) or record.get("format") != kind:
        raise source.error(f"is not a {kind} file")
    if record.get("version") not in range(1, newest + 1):
        raise source.error(f"has format version {record.get('version')}, which needs a newer spanflow")
    return record


def _from_record(record: Record, problem: Problem) -> Solution:
    stats = dict(record.get("stats") or {"method": "unknown"})
    if stats.get("instruments"):
        stats["instruments"] = Instruments(**stats["instruments"])
    attempts = tuple(Attempt(**each) for each in record.get("attempts", ()))
    certificate = None
    if record.get("certificate"):
        fields = {
            name: _array(item) if isinstance(item, list) else item
            for name, item in record["certificate"].items()
        }
        certificate = CERTIFICATES[fields.pop("kind")](**fields)
    for name in "objective", "lower_bound", "upper_bound":
        if not isinstance(record.get(name), int | float | None):
            raise ValueError(f"its {name} is not a number")
    reduction = reduction_of(problem)
    claim = (kind_of(problem).result if reduction is None else Solution)(
        problem,
        Status(record["status"]),
        Stats(**stats, work=record.get("work", 0), attempts=attempts),
        objective=record["objective"],
        flow=_array(record["flow"]),
        potential=_array(record["potential"]),
        certificate=certificate,
        feasible=record.get("feasible"),
        lower_bound=record.get("lower_bound"),
    )
    more = {
        name: _array(item) if isinstance(item, list) else item
        for name, item in record.get("more", {}).items()
    }
    claim._load_fields(more)
    _load_bounds(claim, record)
    if reduction is None:
        return claim
    if "format" not in record:
        raise ValueError("another solver's answer can be checked only for a plain minimum-cost flow problem")
    parts: list[Solution] = []
    while (stage := reduction.stage(parts)) is not None:
        parts.append(_from_record(record["parts"][len(parts)], stage))
    solution = reduction.interpret(parts)
    for name in "status", "stats", "certificate", "_objective", "_flow", "_potential", "feasible":
        setattr(solution, name, getattr(claim, name))
    solution._load_fields(more)
    _load_bounds(solution, record)
    return solution


def _load_bounds(solution: Solution, record: Record) -> None:
    """A file holds an infinite bound as null. Another solver's has no bounds, and its claim is that of its status."""
    solution._is_stored = True
    if "format" not in record:
        return
    lower, upper = -math.inf, math.inf
    if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):  # both are the optimum, which is infinite
        lower = upper = (
            math.inf if (solution.status == Status.INFEASIBLE) != is_maximum(solution.problem) else -math.inf
        )
    solution.lower_bound = lower if record["lower_bound"] is None else record["lower_bound"]
    solution.upper_bound = upper if record["upper_bound"] is None else record["upper_bound"]


def _array(values: Any) -> Any:
    if values is None or isinstance(values, np.ndarray):
        return values
    if all(isinstance(value, int) for value in values):
        return np.array(values, np.int64 if max(map(abs, values), default=0) <= INT64_MAX else object)
    return np.array(values, float)


def _read_lines(source: Source, network: Network) -> Record:
    record: Record = {"status": "optimal"}
    objective: Number | None = None
    potential: list[Number] = []
    node_at = np.argsort(_file_numbers(network))
    pieces: list[list[Array]] = [[], [], []]
    for records in read_records(source):
        records.expect_tags("sf")
        if found := RECORD_LINE.search(records.chunk):
            record = parse_record(source, found[1], FORMAT, VERSION)
        for word in POTENTIAL_LINE.findall(records.chunk):
            potential.append(parse_number(word.decode(errors="replace")))
            if not math.isfinite(potential[-1]):
                raise source.error(not_a_number("potential", word.decode(errors="replace")))
        totals, rows = records.rows("s"), records.rows("f")
        records.expect(totals, records.width[totals] == 1, "'s OBJECTIVE'")
        records.expect(rows, records.width[rows] == 3, "'f TAIL HEAD FLOW'")
        for row, total in zip(totals, records.numbers(totals, 0, "objective").tolist(), strict=True):
            if objective is not None:
                raise records.error(row, "a second 's' line")
            objective = total
        tail, head = (node_at[records.nodes(rows, end, network.n_nodes)] for end in (0, 1))
        columns = _pair(network, tail, head), records.numbers(rows, 2, "flow"), records.line(rows)
        for piece, column in zip(pieces, columns, strict=True):
            piece.append(column)
    if objective is None and not record.get("certificate"):
        raise source.error("has no 's' line with the objective")
    flow = (
        None
        if record["status"] == "infeasible"
        else _match_flows(source, network, *map(concatenated, pieces))
    )
    known = potential or (network.n_nodes == 0 and objective is not None)
    return record | {"objective": objective, "flow": flow, "potential": potential if known else None}


def _pair(network: Network, tail: Array, head: Array) -> Array:
    return tail.astype(np.int64) * network.n_nodes + head


def _match_flows(source: Source, network: Network, pair: Array, amount: Array, line: Array) -> Array:
    """Give each `f` line to its arc. Arcs that have none carry nothing."""
    own = _pair(network, network.tail, network.head)
    if np.array_equal(own, pair):
        return amount
    arcs, lines = np.argsort(own, kind="stable"), np.argsort(pair, kind="stable")
    own, pair, amount = own[arcs], pair[lines], amount[lines]
    first, stop = np.searchsorted(own, pair), np.searchsorted(own, pair, "right")
    rank = np.arange(len(pair)) - np.searchsorted(pair, pair)
    if (first + rank >= stop).any():
        place = np.argmax(first + rank >= stop)
        tail, head = divmod(int(pair[place]), network.n_nodes)
        missing = f"{'other ' if rank[place] else ''}arc from {tail + 1} to {head + 1}"
        raise source.error(f"the problem has no {missing}", line[lines[place]])
    flow = np.zeros(network.n_arcs, amount.dtype if view_of(network).exact else float)
    flow[arcs[first + rank]] = amount
    listed = np.searchsorted(pair, pair, "right") - np.searchsorted(pair, pair)
    for place in np.flatnonzero((rank == 0) & (listed < stop - first)):
        _share_out(network, arcs[first[place] : stop[place]], flow)
    return flow


def _share_out(network: Network, parallel: Array, flow: Array) -> None:
    """With fewer lines than parallel arcs, the lines give only a total. It goes to the cheapest first."""
    view = view_of(network)
    if np.isinf(network.lower[parallel].astype(float)).any() or np.ptp(network.gain[parallel]):
        raise InputError(f"the parallel arcs {view.name_arc(parallel[0])} need an 'f' line each")
    parallel = parallel[np.argsort(view.cost[parallel], kind="stable")]
    left = flow[parallel].sum() - view.lower[parallel].sum()
    for arc in parallel:
        lower, upper = view.lower[arc].item(), view.upper[arc].item()
        added = left if arc == parallel[-1] else min(max(left, 0), upper - lower)
        flow[arc], left = lower + added, left - added
