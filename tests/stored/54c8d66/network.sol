c spanflow {"format": "spanflow-solution", "version": 1, "status": "optimal", "objective": 6, "feasible": true, "lower_bound": 6, "upper_bound": 6, "message": "Optimal, at a cost of 6.", "certificate": null, "stats": {"method": "simplex", "pivots": 2, "degenerate_pivots": 0, "iterations": 0, "seconds": 0.09097651299998688, "instruments": {"arcs_priced": 10, "cycle_arcs": 6, "potential_updates": 1, "tree_writes": 13, "renumberings": 0, "bytes_per_node": 44, "bytes_per_arc": 24, "pricing_seconds": 0.004586790218509275, "cycle_seconds": 0.004145752697498768, "tree_seconds": 0.001630938751165386, "potential_seconds": 0.00013321133287664302}, "details": {"cost_bits": 32}}, "work": 5}
s 6
f 1 2 3
f 1 2 1
c potential 1 0
c potential 2 -3
