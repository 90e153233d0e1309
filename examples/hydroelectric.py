"""Convex costs: when should a reservoir's water go through the turbines?

Each month is a node. Water that is kept goes on to the next month, less what evaporates. Releases
earn the month's price of power, but a turbine yields less for each further unit, so it pays to spread them.
"""

import numpy as np

import spanflow as sf

months = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
inflow = np.array([120, 25, 60, 130, 160, 90, 40, 20, 20, 35, 40, 30])  # January's includes the opening stock
price = np.array([62, 58, 45, 34, 30, 38, 52, 57, 46, 44, 55, 66])
month, river = np.arange(12), np.full(12, 12)

network = sf.Network(
    # Turbines, spillways and storage.
    tail=np.concatenate([month, month, month[:-1]]),
    head=np.concatenate([river, river, month[1:]]),
    cost=np.concatenate([-price, np.zeros(23)]),
    supply=sf.Between([*inflow, -np.inf], [*inflow, 0]),
    upper=np.repeat([110, np.inf, 260], [12, 12, 11]),
    gain=np.repeat([1, 1, 0.985], [12, 12, 11]),
    labels=[*months, "river"],
)
losses = sf.costs.Quadratic(np.concatenate([price / 200, np.zeros(23)]))

solution = sf.solve(sf.ConvexNetwork(network, losses))
solution.verify()
print(f"{solution.status}: an income of {-solution.objective:,.0f}, proven to within {solution.gap:.0e}")
print("month  released  value of water")
for name, released, potential in zip(months, solution.flow, solution.potential, strict=False):
    print(f"{name:5}{released:10.1f}{-potential:16.2f}")
