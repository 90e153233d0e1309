"""The one door from the model to the layers above it.

Problems and results are plain data, yet users expect `solution.verify()`, `solution.plot()` and
`Network.from_frames()`. Such methods call `door.NAME`, which imports the function when it is first used.
Nothing else in the model may import from above.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .._checks import check as check
    from .._io.plot.flows import plot_flows as plot_flows
    from .._io.plot.history import plot_history as plot_history
    from .._io.plot.points import plot_points as plot_points
    from .._io.plot.traffic import plot_convergence as plot_convergence
    from .._io.plot.traffic import plot_difference as plot_difference
    from .._io.plot.traffic import plot_traffic as plot_traffic
    from .._io.report import write_report as write_report
    from .._io.results.designs import decision_frame as decision_frame
    from .._io.results.designs import design_history as design_history
    from .._io.results.frames import result_frames as result_frames
    from .._io.results.serving import cost_to_serve as cost_to_serve
    from .._io.results.summaries import design_tables as design_tables
    from .._io.results.summaries import plan_tables as plan_tables
    from .._io.results.traffic import cost_frame as cost_frame
    from .._io.results.traffic import history_frame as history_frame
    from .._io.results.traffic import skim_frames as skim_frames
    from .._io.results.traffic import task_frame as task_frame
    from .._io.results.traffic import trip_frame as trip_frame
    from .._io.results.traffic import turn_frame as turn_frame
    from .._io.results.validation import compare_counts as compare_counts
    from .._io.results.validation import difference as difference
    from .._io.results.validation import totals as totals
    from .._io.scheme import road_scenario as road_scenario
    from .._io.sparse import from_sparse as from_sparse
    from .._io.sparse import to_sparse as to_sparse
    from .._io.tables.read import multicommodity_from_frames as multicommodity_from_frames
    from .._io.tables.read import network_from_frames as network_from_frames
    from .._io.tables.read import plan_from_frames as plan_from_frames
    from .._io.tables.read import traffic_from_frames as traffic_from_frames
    from .._methods.traffic.bushes.unfold import paths_in_bushes as paths_in_bushes
    from .._methods.traffic.proportional.measures import Proportional as Proportional
    from .._solve.sensitivity.bottlenecks import bottlenecks as bottlenecks
    from .._solve.sensitivity.designs import cost_to_force as cost_to_force
    from .._solve.sensitivity.designs import design_bottlenecks as design_bottlenecks
    from .._solve.sensitivity.ranges import cost_range as cost_range
    from .._solve.sensitivity.ranges import demand_cost as demand_cost
    from .special.points import PointTransport as PointTransport
else:
    _HOMES = {
        "_io.report": ["write_report"],
        "_solve.sensitivity.bottlenecks": ["bottlenecks"],
        "_solve.sensitivity.ranges": ["cost_range", "demand_cost"],
        "_model.special.points": ["PointTransport"],
        "_checks": ["check"],
        "_io.plot.flows": ["plot_flows"],
        "_io.plot.history": ["plot_history"],
        "_io.plot.points": ["plot_points"],
        "_io.plot.traffic": ["plot_convergence", "plot_difference", "plot_traffic"],
        "_io.results.validation": ["compare_counts", "difference", "totals"],
        "_io.scheme": ["road_scenario"],
        "_io.sparse": ["from_sparse", "to_sparse"],
        "_io.tables.read": [
            "network_from_frames",
            "multicommodity_from_frames",
            "plan_from_frames",
            "traffic_from_frames",
        ],
        "_io.results.frames": ["result_frames"],
        "_io.results.summaries": ["plan_tables", "design_tables"],
        "_io.results.designs": ["decision_frame", "design_history"],
        "_solve.sensitivity.designs": ["cost_to_force", "design_bottlenecks"],
        "_io.results.serving": ["cost_to_serve"],
        "_io.results.traffic": [
            "history_frame",
            "task_frame",
            "trip_frame",
            "skim_frames",
            "cost_frame",
            "turn_frame",
        ],
        "_methods.traffic.bushes.unfold": ["paths_in_bushes"],
        "_methods.traffic.proportional.measures": ["Proportional"],
    }

    def __getattr__(name):
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"..{module}", __package__), name)
                return globals()[name]
        raise AttributeError(name)
