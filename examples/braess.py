"""Braess's paradox: a new road makes every trip slower."""

import numpy as np

import spanflow as sf

labels = ["home", "work", "north", "south"]
# Each road is a tail, a head, and its time a + b * flow.
roads = [(0, 2, 0, 10), (2, 1, 50, 1), (0, 3, 50, 1), (3, 1, 0, 10), (2, 3, 10, 1)]


def assign(roads: list[tuple[int, int, int, int]], objective: str = "user") -> None:
    tail, head, a, b = (list(column) for column in zip(*roads, strict=True))
    time = sf.costs.Time(lambda flow, link: np.take(a, link) + np.take(b, link) * flow)
    solution = sf.solve(sf.Traffic(tail, head, time, [0], [1], [6], labels=labels, objective=objective))
    solution.verify()
    print(f"{len(roads)} roads, {objective}: {solution.status}, {solution.total_time / 6:.1f} minutes a trip")
    for route in solution.paths("home", "work"):
        print(f"    {route.amount:.2f} by {' - '.join(map(str, route.nodes))}")


assign(roads[:4])  # 83 minutes
assign(roads)  # 92, with the shortcut from north to south
assign(roads, "system")  # 83 again: nobody is sent over the shortcut
