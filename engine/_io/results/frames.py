"""An answer as tables, under the user's names and beside the user's columns."""

import math
from typing import IO, Any

import numpy as np
import pandas as pd

from ..._model.certificates import arcs_in, nodes_in
from ..._model.design.solution import DesignSolution
from ..._model.linear import LinearSolution
from ..._model.metadata import Columns
from ..._model.multi import MulticommoditySolution
from ..._model.network import Network, metadata_of, network_of, view_of
from ..._model.plan.solution import PlanSolution
from ..._model.solution import NetworkSolution, Solution, Status
from ..._model.special.shortest_paths import ShortestPathSolution
from ..._model.traffic_solution import TrafficSolution
from ..._model.usage import full_nodes, node_flows
from ..._runtime.errors import InputError, warn
from ..._runtime.types import Array, DataFrame, Record
from ..formats.cells import guard
from ..formats.places import Opened, Place, Target
from ..formats.source import plain_suffix
from ..formats.target import atomic
from .columns import known_columns, result_frame
from .plans import plan_frames
from .summaries import has_flows, quick_bottlenecks, summaries
from .traffic import traffic_frames

EXCEL_ROWS = 1_048_576


def result_frames(solution: Solution) -> tuple[DataFrame, DataFrame]:
    if isinstance(solution, DesignSolution):
        return _design_frames(solution)
    if isinstance(solution, LinearSolution):
        return _program_frames(solution)
    if isinstance(solution, MulticommoditySolution):
        return _commodity_frames(solution)
    if isinstance(solution, PlanSolution):
        return plan_frames(solution)
    if isinstance(solution, TrafficSolution):
        return traffic_frames(solution)
    return _network_frames(solution)


def _design_frames(solution: DesignSolution) -> tuple[DataFrame, DataFrame]:
    """Those of the base. Where each arc and node has one row, that says whether it is open."""
    if not math.isfinite(solution.upper_bound):
        if solution.certificate is None:
            return pd.DataFrame(columns=["tail", "head", "flow"]), pd.DataFrame(columns=["node"])
        return result_frames(solution._as_flows) if len(solution._parts) > 1 else _network_frames(solution)
    flows = solution._as_flows
    arcs, nodes = (
        plan_frames(flows, solution.problem._dimensions == (1, 1))
        if isinstance(flows, PlanSolution)
        else result_frames(flows)
    )
    if solution.problem._dimensions == (1, 1):
        for frame, is_open in (arcs, solution.open), (nodes, solution.open_nodes):
            frame.insert(len(frame.columns), "open", is_open, allow_duplicates=True)
    return arcs, nodes


def _program_frames(solution: LinearSolution) -> tuple[DataFrame, DataFrame]:
    """A DataFrame of columns and one of rows, under their own names."""
    program, proof = solution.problem, solution.certificate
    columns = pd.DataFrame({"column": list(map(program._name_column, range(len(program.cost))))})
    rows = pd.DataFrame({"row": list(map(program._name_row, range(len(program.low))))})
    if proof is not None:
        columns["in_certificate"] = columns.index.isin(arcs_in(proof))
        return columns, rows.assign(in_certificate=rows.index.isin(getattr(proof, "rows", [])))
    columns = columns.assign(value=solution.values, reduced_cost=solution.reduced_cost)
    return columns, rows.assign(activity=program.matrix @ solution.values, dual=solution.duals)


def _commodity_frames(solution: MulticommoditySolution) -> tuple[DataFrame, DataFrame]:
    network, problem, proof = network_of(solution.problem), solution.problem, solution.certificate
    known, columns = known_columns(network), metadata_of(network).arcs or _usual_columns(network)
    if proof is not None:
        named = np.isin(np.arange(network.n_arcs), arcs_in(proof) % max(network.n_arcs, 1))
        return result_frame(columns, known, {"in_certificate": named}), pd.DataFrame(
            columns=["commodity", "arc", "tail", "head", "flow"]
        )
    flows = solution.commodity_flow.tocoo()
    table = {"commodity": np.fromiter(problem.names, object, problem.n_commodities)[flows.row]}
    if not problem.commodities:
        table |= {end: known["node"][getattr(problem, end)[flows.row]] for end in ("origin", "destination")}
    table |= {
        "arc": flows.col,
        "tail": known["tail"][flows.col],
        "head": known["head"][flows.col],
        "flow": flows.data,
    }
    return result_frame(columns, known, {"flow": solution.flow, "price": solution.price}), pd.DataFrame(
        table
    ).infer_objects()


def _network_frames(solution: Solution) -> tuple[DataFrame, DataFrame]:
    network, metadata = network_of(solution.problem), metadata_of(network_of(solution.problem))
    known = known_columns(network)
    for_arcs: dict[str, Array] = {}
    view = view_of(network)
    if solution.certificate is not None:
        arcs, nodes = arcs_in(solution.certificate), nodes_in(solution.certificate)
        for_arcs["in_certificate"] = np.isin(np.arange(network.n_arcs), arcs)
        for_nodes = {"in_certificate": np.isin(np.arange(network.n_nodes), nodes)}
    else:
        flow = solution.flow
        for_arcs = {"flow": flow, "reduced_cost": solution.reduced_cost}
        delivered = flow if view.gain is None else flow * view.gain
        outflow, passing = node_flows(network, flow)
        for_nodes = {"net_outflow": outflow, "potential": solution.potential, "throughput": passing}
        if network.through is not None:
            for_nodes["full"] = full_nodes(network, outflow, passing)
        if (held := network.holds_stock) is not None:
            for_nodes["stock"] = np.zeros(network.n_nodes, flow.dtype)
            np.add.at(for_nodes["stock"], network.tail[held], flow[held])
        if isinstance(solution, ShortestPathSolution) and solution.status == "optimal":
            for_nodes["distance"] = solution.distance
        if metadata.counts_arrivals:
            for_arcs = {"flow": delivered, "reduced_cost": solution.reduced_cost / network.gain}
        elif view.gain is not None:
            for_arcs["delivered"] = delivered
    if metadata.counts_arrivals:
        known |= {"cost": network.cost / network.gain} | {
            role: known[role] * network.gain for role in ("lower", "upper")
        }
    arc_frame = result_frame(metadata.arcs or _usual_columns(network), known, for_arcs)
    return arc_frame, result_frame(metadata.nodes or [("node", "node")], known, for_nodes)


def _usual_columns(network: Network) -> Columns:
    wanted = {
        "lower": network.lower.any(),
        "upper": (network.upper < math.inf).any(),
        "gain": view_of(network).gain is not None,
    }
    return [
        (role, role) for role in ("tail", "head", "cost", "lower", "upper", "gain") if wanted.get(role, True)
    ]


def second_path(path: Place, name: str) -> Place:
    """Where the second table goes, in a format that holds one table: flows.csv has flows.nodes.csv beside it."""
    cut = path.name.lower().rfind(plain_suffix(path))
    return path.with_name(f"{path.name[:cut]}.{name}{path.name[cut:]}")


def write_tables(solution: Solution, path: Target, kind: str) -> None:
    (arcs, nodes), (first, second) = solution.to_frames(), solution._table_names
    with atomic(path) as file:
        if kind == "xlsx":
            summary = pd.DataFrame({"status": [str(solution.status)], "message": [solution.message]})
            write_workbook({first: arcs, second: nodes, "summary": summary} | _for_planners(solution), file)
            return
        write_table(arcs, file, kind)
        if isinstance(path, Opened):
            warn(f"a file object holds one table, so the {second} are left out; xlsx and json hold both")
            return
        with atomic(second_path(path, second)) as beside:
            write_table(nodes, beside, kind)


def _for_planners(solution: Solution) -> dict[str, DataFrame]:
    """Further sheets, for a plan or for a network that came from tables."""
    problem = solution.problem
    if not (
        isinstance(solution, PlanSolution | DesignSolution)
        or (isinstance(solution, NetworkSolution) and problem.reading)
    ):
        return {}
    tables = summaries(solution) if has_flows(solution) else {}
    if "use" in tables and (network_of(problem).gain >= 0).all():
        tables["cost to serve"] = solution.cost_to_serve()
    if solution.status in (Status.OPTIMAL, Status.INFEASIBLE):
        found = quick_bottlenecks(solution)
        tables["bottlenecks"] = pd.DataFrame({"note": [found]}) if isinstance(found, str) else found
    return {name: each for name, each in tables.items() if len(each) < EXCEL_ROWS}


def write_frame(frame: DataFrame, path: Target, title: str) -> None:
    """In the format that the suffix names."""
    kind = plain_suffix(path).removeprefix(".")
    with atomic(path) as file:
        if kind == "xlsx":
            write_workbook({title: frame}, file)
        else:
            write_table(frame, file, kind)


def write_table(frame: DataFrame, file: IO[bytes], kind: str) -> None:
    text = [name for name in frame if frame[name].dtype.kind not in "iufbM"]
    frame = frame.copy()
    if kind == "parquet":
        for name in text:  # a column has one type there
            if pd.api.types.infer_dtype(frame[name]) not in ("string", "boolean", "date", "empty"):
                frame[name] = frame[name].map(str, na_action="ignore")
        frame.rename(columns=str).to_parquet(file, index=False)
        return
    for name in text:
        frame[name] = frame[name].map(guard)
    content = frame.rename(columns=guard).to_csv(
        index=False, sep="\t" if kind == "tsv" else ",", lineterminator="\n"
    )
    # Without the mark, Excel would read other alphabets in a Windows code page.
    file.write(content.encode("ascii" if content.isascii() else "utf-8-sig", "backslashreplace"))


def write_workbook(frames: Record, file: IO[bytes]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import cell as cells

    book = Workbook(write_only=True)
    if max(map(len, frames.values())) >= EXCEL_ROWS:
        raise InputError(f"a worksheet holds at most {EXCEL_ROWS:,} rows; write CSV or Parquet instead")

    def cell(sheet: Any, value: Any) -> Any:
        if pd.isna(value) is True:
            return None
        if isinstance(value, int | float) and (
            abs(value) < 10**15 or (isinstance(value, float) and math.isfinite(value))
        ):
            return value
        written = cells.Cell(sheet, 1, 1, cells.ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        written.data_type = "s"  # never a formula, and a long integer keeps its digits
        return written

    for title, frame in frames.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for row in [frame.columns, *frame.itertuples(index=False, name=None)]:
            sheet.append([cell(sheet, value) for value in row])
    book.save(file)
