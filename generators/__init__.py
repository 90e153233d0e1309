"""Generators of test problems. The same arguments always give the same problem."""

from ._applications import application, application_names
from ._city import city
from ._designs import facility_location, fixed_charge
from ._gains import cash_flow, netgen_gains, reservoir_chain
from ._grids import grid, random_transportation, road_like, skip_grid
from ._multicommodity import multicommodity
from ._netgen import netgen, netgen_names
from ._plans import product_plan

__all__ = [
    "application",
    "application_names",
    "cash_flow",
    "city",
    "facility_location",
    "fixed_charge",
    "grid",
    "multicommodity",
    "netgen",
    "netgen_gains",
    "netgen_names",
    "product_plan",
    "random_transportation",
    "reservoir_chain",
    "road_like",
    "skip_grid",
]
