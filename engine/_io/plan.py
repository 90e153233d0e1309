"""`over_time`."""

from collections.abc import Iterable, Mapping
from typing import TypedDict, TypeVar, Unpack, overload

from numpy.typing import ArrayLike

from .._model.convex import ConvexNetwork
from .._model.multi import Multicommodity
from .._model.network import Network
from .._model.over_time import Stock
from .._model.plan.problem import Plan
from .._runtime.errors import InputError
from .._runtime.types import DataFrame, FilePath, Label

N = TypeVar("N", Network, ConvexNetwork)


class _Keywords(TypedDict, total=False):
    stock: Mapping[Label, Stock] | None
    lead_time: ArrayLike | None
    periods: Iterable[Label] | int | None


@overload
def over_time(network: N, *tables: "DataFrame | FilePath", **keywords: Unpack[_Keywords]) -> N: ...
@overload
def over_time(
    network: Multicommodity, *tables: "DataFrame | FilePath", **keywords: Unpack[_Keywords]
) -> Plan: ...
def over_time(
    network: Network | ConvexNetwork | Multicommodity,
    *tables: "DataFrame | FilePath",
    stock: Mapping[Label, Stock] | None = None,
    lead_time: ArrayLike | None = None,
    periods: Iterable[Label] | int | None = None,
) -> Network | ConvexNetwork | Plan:
    """A plan over several periods, as one network whose labels are pairs of a node and a period.

    Parameters
    ----------
    network : one period; whatever the tables do not change is the same in each
        Commodities from `Multicommodity.from_networks` give a `Plan`, and their tables may have a `product`.
    tables : DataFrames or files
        A row has a `period`; a `node`, or a lane by `from` and `to`; and values such as `demand`, `cost` or `capacity`.
    stock : a `Stock` for each node that can keep any, by label
    lead_time : for each arc, the whole number of periods that it takes
    periods : their names in order, or their number; by default those of the tables
    """
    from .tables.read import plan_from_tables, plan_of_commodities

    if isinstance(network, Multicommodity):
        return plan_of_commodities(network, tables, stock, lead_time, periods)
    if not isinstance(network, Network | ConvexNetwork):
        raise InputError(f"a plan needs a Network for one period, not {type(network).__name__}")
    return plan_from_tables(network, tables, stock or {}, lead_time, periods)
