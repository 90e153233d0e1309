"""An answer as tables, under the user's names and beside the user's columns."""

import math
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from .._errors import InputError
from .._extras import extra
from .._formats.cells import guard
from .._formats.source import plain_suffix
from .._formats.target import atomic
from .._model.annex import Columns
from .._model.network import Network
from .._model.solution import Solution
from .._types import Array
from .sheet import decoded

EXCEL_ROWS = 1_048_576


def known_columns(network: Network) -> dict[str, Array]:
    labels = pd.Series(np.fromiter(network.labels, object, network.n_nodes)).infer_objects().to_numpy()
    known: dict[str, Array] = {"tail": labels[network.tail], "head": labels[network.head], "node": labels}
    return known | {role: getattr(network, role) for role in ("cost", "lower", "upper", "gain")}


def commodity_frames(solution: Any) -> tuple[Any, Any]:
    network, problem, proof = solution._network, solution.problem, solution.certificate
    known, columns = known_columns(network), network._annex.arcs or _usual_columns(network)
    if proof is not None:
        named = np.isin(np.arange(network.n_arcs), proof.arcs % max(network.n_arcs, 1))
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


def to_frames(solution: Solution) -> tuple[Any, Any]:
    network, annex = solution._network, solution._network._annex
    known = known_columns(network)
    for_arcs: dict[str, Array] = {}
    if solution.certificate is not None:
        arcs, nodes = (getattr(solution.certificate, name, []) for name in ("arcs", "nodes"))
        for_arcs["in_certificate"] = np.isin(np.arange(network.n_arcs), arcs)
        for_nodes = {"in_certificate": np.isin(np.arange(network.n_nodes), nodes)}
    else:
        flow = solution.flow
        for_arcs = {"flow": flow, "reduced_cost": solution.reduced_cost}
        delivered = flow if network._gain is None else flow * network._gain
        outflow = np.zeros(network.n_nodes, delivered.dtype)
        np.add.at(outflow, network.tail, flow)
        np.subtract.at(outflow, network.head, delivered)
        for_nodes = {"net_outflow": outflow, "potential": solution.potential} | solution._node_results()
        if annex.counts_arrivals:
            for_arcs = {"flow": delivered, "reduced_cost": solution.reduced_cost / network.gain}
        elif network._gain is not None:
            for_arcs["delivered"] = delivered
    if annex.counts_arrivals:
        known |= {"cost": network.cost / network.gain} | {
            role: known[role] * network.gain for role in ("lower", "upper")
        }
    arc_frame = result_frame(annex.arcs or _usual_columns(network), known, for_arcs)
    return arc_frame, result_frame(annex.nodes or [("node", "node")], known, for_nodes)


def _usual_columns(network: Network) -> Columns:
    wanted = {
        "lower": network.lower.any(),
        "upper": (network.upper < math.inf).any(),
        "gain": network._gain is not None,
    }
    return [
        (role, role) for role in ("tail", "head", "cost", "lower", "upper", "gain") if wanted.get(role, True)
    ]


def result_frame(columns: Columns, known: dict[str, Array], results: dict[str, Array]) -> Any:
    table: dict[Any, Any] = {}
    for name, cells in columns:
        while name in results or name in table:
            name = f"{name}_input"
        table[name] = pd.Series(known[cells] if isinstance(cells, str) else decoded(cells))
        if not isinstance(cells, str):
            table[name] = table[name].infer_objects()
    return pd.DataFrame(table | {name: pd.Series(values) for name, values in results.items()})


def second_path(path: Path, name: str) -> Path:
    """Where the second table goes, in a format that holds one table: flows.csv has flows.nodes.csv beside it."""
    cut = path.name.lower().rfind(plain_suffix(path))
    return path.with_name(f"{path.name[:cut]}.{name}{path.name[cut:]}")


def write_tables(solution: Solution, path: Path, kind: str) -> None:
    (arcs, nodes), (first, second) = solution.to_frames(), solution._table_names
    with atomic(path) as file:
        if kind == "xlsx":
            summary = pd.DataFrame({"status": [str(solution.status)], "message": [solution.message]})
            _write_workbook({first: arcs, second: nodes, "summary": summary}, file)
            return
        write_table(arcs, file, kind)
        with atomic(second_path(path, second)) as beside:
            write_table(nodes, beside, kind)


def write_table(frame: Any, file: IO[bytes], kind: str) -> None:
    text = [name for name in frame if frame[name].dtype.kind not in "iufbM"]
    frame = frame.copy()
    if kind == "parquet":
        extra("pyarrow")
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


def _write_workbook(frames: dict[str, Any], file: IO[bytes]) -> None:
    book, cells = extra("openpyxl").Workbook(write_only=True), extra("openpyxl.cell.cell")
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
