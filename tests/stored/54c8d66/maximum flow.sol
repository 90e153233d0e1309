c spanflow {"format": "spanflow-solution", "version": 1, "status": "optimal", "objective": 1, "feasible": true, "lower_bound": 1, "upper_bound": 1, "message": "Optimal: the maximum flow is 1.", "certificate": null, "stats": {"method": "pseudoflow", "pivots": 0, "degenerate_pivots": 0, "iterations": 0, "seconds": 0.02656095599991204, "instruments": null, "details": {}}, "work": 0, "parts": [{"format": "spanflow-solution", "version": 1, "status": "optimal", "objective": -1, "feasible": true, "lower_bound": -1, "upper_bound": -1, "message": "Optimal, at a cost of -1.", "certificate": null, "stats": {"method": "pseudoflow", "pivots": 0, "degenerate_pivots": 0, "iterations": 0, "seconds": 0.02656095599991204, "instruments": null, "details": {}}, "work": 0, "flow": [1, 1], "potential": [0, -1]}]}
s 1
f 1 2 1
c potential 1 0
c potential 2 -1
