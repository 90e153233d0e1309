"""Solve all groups of some pandas tables. This runs on the workers."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._io.formats.source import Source
from .._io.tables.binary import Frame
from .._io.tables.choices import Choices
from .._io.tables.mapping import Table, TableMap
from .._io.tables.read import build, guess
from .._io.tables.sheet import as_text, is_empty
from .._io.tables.survey import Survey
from .._io.tables.totals import is_total
from .._methods.simplex.answer import SMALL_NODES
from .._model.network import Network, network_of, rules_of, view_of
from .._runtime.errors import InputError, SpanflowError
from .._runtime.types import Array, DataFrame, Label, Record
from .._solve.front import solve
from .failure import Failure, guarded

ROWS_AT_ONCE = 100_000
MOST_ROWS_STACKED = 8 * SMALL_NODES  # of one group
FEW_GROUPS = 4  # these are quicker one by one
ENDS = "tail", "head", "node"


class Grouping(NamedTuple):
    """What is the same for all groups."""

    by: list[Label]
    titles: list[str]
    shared: dict[int, DataFrame]  # the tables without any column of the key, by their places among the titles
    flows: bool
    reading: Record
    options: Record


def empty_result(keys: DataFrame, flows: bool) -> DataFrame:
    kinds: Record = {"status": str, "objective": float, "message": str} | (
        {"tail": str, "head": str, "flow": float} if flows else {}
    )
    return (
        keys.iloc[:0]
        .reset_index(drop=True)
        .assign(**{name: pd.Series(dtype=kind) for name, kind in kinds.items()})
    )


def numbered(tables: list[DataFrame], by: list[Label]) -> tuple[DataFrame, list[Array]]:
    """The distinct keys in order of first appearance, and for each table the group of each row."""
    keys = pd.concat([each[by] for each in tables], ignore_index=True)
    group = keys.groupby(by, sort=False, dropna=False, observed=True).ngroup().to_numpy()
    first = np.unique(group, return_index=True)[1]
    return keys.iloc[first].reset_index(drop=True), np.split(
        group, np.cumsum([len(each) for each in tables])[:-1]
    )


class Part(Frame):
    """Some rows of a table. Its index only tells where they were, for messages."""

    def _with_index(self, choices: Choices, kind: str) -> DataFrame:
        return self.frame


class Rows:
    """One table's rows, by group. A shared table has all its rows in each."""

    def __init__(self, frame: DataFrame, group: Array | None, groups: int) -> None:
        self.frame, self.is_shared = frame, group is None
        self.order = np.arange(len(frame)) if group is None else np.argsort(group, kind="stable")
        self.count = np.full(groups, len(frame)) if group is None else np.bincount(group, minlength=groups)
        self.first = (np.cumsum(self.count) - self.count) * (group is not None)

    def of(self, groups: Array) -> tuple[Array, Array]:
        """The rows of these groups, and for each the place of its group among them."""
        count = self.count[groups]
        place = np.repeat(np.arange(len(groups)), count)
        return self.order[
            np.arange(count.sum()) + (self.first[groups] - np.cumsum(count) + count)[place]
        ], place


def solve_frames(grouping: Grouping, keyed: list[DataFrame]) -> DataFrame:
    return Groups(grouping, keyed).solved()


class Groups:
    def __init__(self, grouping: Grouping, keyed: list[DataFrame]) -> None:
        self.grouping, (self.keys, numbers) = grouping, numbered(keyed, grouping.by)
        count, own = len(self.keys), iter(zip(keyed, numbers, strict=True))
        self.tables: list[Rows] = []
        for place in range(len(grouping.titles)):
            frame, group = (grouping.shared[place], None) if place in grouping.shared else next(own)
            self.tables.append(
                Rows(frame if group is None else frame.drop(columns=grouping.by), group, count)
            )
        self.status, self.message = np.full((2, count), "", object)
        self.objective, self.flows = np.full(count, math.nan), list[DataFrame]()

    def solved(self) -> DataFrame:
        sizes = np.array([each.count for each in self.tables])
        is_whole = (sizes > 0).all(axis=0) & self.keys.notna().all(axis=1).to_numpy()
        small = np.flatnonzero(is_whole & (sizes.sum(axis=0) <= MOST_ROWS_STACKED))
        if (
            not self.grouping.options
            and len(small) > FEW_GROUPS
            and (columns := self._names(small)) is not None
        ):
            piece = np.cumsum(sizes.sum(axis=0)[small]) // ROWS_AT_ONCE
            for groups in np.split(small, np.flatnonzero(np.diff(piece)) + 1):
                self._together(groups, columns)
        for group in np.flatnonzero(self.status == "").tolist():
            if isinstance(failure := guarded(partial(self._alone, group)), Failure):
                self.status[group], self.message[group] = failure.status, failure.message
        table = self.keys.assign(status=self.status, objective=self.objective, message=self.message)
        empty = empty_result(self.keys, self.grouping.flows)
        if self.grouping.flows:
            table = table.join(
                pd.concat([empty[["tail", "head", "flow"]], *self.flows]).sort_index(kind="stable")
            )
        return table.astype(empty.dtypes.to_dict()).reset_index(drop=True)

    def _mapping(self, frames: list[DataFrame]) -> TableMap:
        given = self.grouping.reading
        tables: list[Table] = list(map(Part, self.grouping.titles, frames))
        survey = Survey(
            tables, None, Choices.given(given.get("columns"), given.get("ignore")), given.get("decimal")
        )
        return guess(survey, self._rules)

    @property
    def _rules(self) -> Record:
        return {name: each for name, each in self.grouping.reading.items() if name == "deliver_most"}

    def _read(self, frames: list[DataFrame]) -> Any:
        return build(
            self._mapping(frames), self._rules, Source("the group", self.grouping.reading.get("limits"))
        )

    def _frames(self, group: int) -> list[DataFrame]:
        return [each.frame.iloc[each.of(np.array([group]))[0]] for each in self.tables]

    def _alone(self, group: int) -> None:
        if self.keys.iloc[group].isna().any():
            raise InputError("the key of these rows is missing")
        for title, table in zip(self.grouping.titles, self.tables, strict=True):
            if not table.count[group]:
                raise InputError(f"{title}: has no rows for this group")
        problem = self._read(self._frames(group))
        solution = solve(problem, progress=False, **self.grouping.options)
        told = [solution.message] * (solution.status != "optimal") + problem.reading.doubts
        if math.isfinite(solution.upper_bound):
            self.objective[group] = solution.objective
            network, used = network_of(problem), np.flatnonzero(solution.flow)
            self._keep_flows(network, used, solution.flow[used], np.full(len(used), group), network.labels)
        self.status[group], self.message[group] = str(solution.status), " ".join(told)

    def _keep_flows(self, network: Network, arcs: Array, flow: Array, group: Array, labels: Any) -> None:
        if self.grouping.flows:
            names = np.array([as_text(each) for each in labels], object)
            self.flows.append(
                pd.DataFrame(
                    {
                        "tail": names[network.tail[arcs]],
                        "head": names[network.head[arcs]],
                        "flow": flow.astype(float),
                    },
                    group,
                )
            )

    def _names(self, groups: Array) -> list[list[Label]] | None:
        """By table, the columns that name nodes. None unless the tables are plain ones of arcs and nodes."""
        for group in groups[:FEW_GROUPS].tolist():
            if not isinstance(mapping := guarded(partial(self._mapping, self._frames(group))), Failure):
                parts = {getattr(part.table, "title", ""): part for part in mapping.parts}
                if any(part.kind not in ("arcs", "nodes") or part.sheet is None for part in mapping.parts):
                    return None
                sheets: list[Any] = [parts[title].sheet for title in self.grouping.titles]
                columns = [
                    [each.header[each.roles[role]] for role in ENDS if role in each.roles] for each in sheets
                ]
                has_all = all(
                    own and set(own) <= set(table.frame.columns)
                    for own, table in zip(columns, self.tables, strict=True)
                )
                return columns if has_all else None
        return None

    def _together(self, groups: Array, columns: list[list[Label]]) -> None:
        """Read these groups as one network, in which each has nodes of its own, and solve its parts as a stack.

        If that cannot be read, the halves are tried. Whatever gets no plain optimum is left to be solved alone.
        """
        if len(groups) <= FEW_GROUPS:
            return
        rows = [each.of(groups) for each in self.tables]
        frames = [
            each.frame.iloc[own].reset_index(drop=True)
            for each, (own, _) in zip(self.tables, rows, strict=True)
        ]
        cells = [
            (frame, name, place)
            for frame, names, (_, place) in zip(frames, columns, rows, strict=True)
            for name in names
        ]
        codes, names = zip(
            *(pd.factorize(frame[name], use_na_sentinel=False) for frame, name, _ in cells), strict=True
        )
        given = [each for own in names for each in own.tolist()]
        merged, texts = pd.factorize(
            np.array(["" if is_empty(each) else as_text(each) for each in given], object)
        )
        is_odd = np.array([not each or each[0] == "#" or is_total(each) for each in texts])
        is_doubtful, starts = np.zeros(len(groups), bool), np.cumsum([0, *map(len, names)])
        for (frame, name, place), own, start in zip(cells, codes, starts, strict=False):
            frame[name] = place * len(texts) + merged[start + own]
            is_doubtful[place[is_odd[merged[start + own]]]] = True
        try:
            network = self._read(frames)
        except SpanflowError:
            for half in np.array_split(groups, 2):
                self._together(half, columns)
            return
        if type(network) is Network and rules_of(network) is None and view_of(network).gain is None:
            self._stacked(network, groups, is_doubtful, texts)

    def _stacked(self, network: Network, groups: Array, is_doubtful: Array, texts: Array) -> None:
        from .._solve.stack import Stack, solve_stack

        place, name = np.divmod(np.array(network.labels, np.int64), len(texts))
        is_end = np.bincount(np.append(network.tail, network.head), minlength=network.n_nodes) > 0
        is_doubtful[place[~is_end]] = True  # its name may be misspelt
        nodes, arcs = np.argsort(place, kind="stable"), np.argsort(place[network.tail], kind="stable")
        firsts = [
            np.searchsorted(each, np.arange(len(groups) + 1))
            for each in (place[network.tail[arcs]], place[nodes])
        ]
        number = np.empty(network.n_nodes, np.int64)
        number[nodes] = np.arange(network.n_nodes) - firsts[1][place[nodes]]
        by_arc = number[network.tail], number[network.head], network.cost, network.lower, network.upper
        ranges = view_of(network).given_range
        optima = solve_stack(
            Stack._make([*firsts, *(each[arcs] for each in by_arc), *(each[nodes] for each in ranges)])
        )
        is_doubtful |= np.bincount(place, ranges[0] < 0, len(groups)) == 0  # nothing has to move
        is_done = optima.is_solved & ~is_doubtful
        self.status[groups[is_done]], self.objective[groups[is_done]] = "optimal", optima.objective[is_done]
        self.message[groups[is_done]] = " ".join(network.reading.doubts if network.reading else ())
        owner = place[network.tail[arcs]]
        used = np.flatnonzero((optima.flow != 0) & is_done[owner])
        self._keep_flows(network, arcs[used], optima.flow[used], groups[owner[used]], texts[name])
