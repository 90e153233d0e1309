c spanflow {"format": "spanflow-solution", "version": 1, "status": "optimal", "objective": 705, "feasible": true, "lower_bound": 705, "upper_bound": 705, "message": "Optimal, at a cost of 705.", "certificate": null, "stats": {"method": "simplex", "pivots": 8, "degenerate_pivots": 2, "iterations": 0, "seconds": 0.06800753499999246, "instruments": null, "details": {"cost_bits": 32}}}
s 705
f 1 3 50
f 1 4 10
f 2 3 0
f 2 4 40
f 3 4 10
f 3 5 30
f 3 6 10
f 4 5 0
f 4 6 35
f 4 7 25
f 1 7 0
c potential 1 0
c potential 2 0
c potential 3 -5
c potential 4 -6
c potential 5 -7
c potential 6 -10
c potential 7 -10
