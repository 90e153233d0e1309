"""A network with gains: two plants serve two cities over lines that lose power."""

import spanflow as sf

names = ["hydro", "gas", "substation", "north", "south"]
lines = [
    # from, to, cost of a MW sent, most MW sent, share that arrives
    ("hydro", "substation", 5, 120, 0.93),
    ("hydro", "north", 5, 40, 0.90),
    ("gas", "substation", 60, 200, 0.99),
    ("gas", "south", 60, 50, 0.98),
    ("substation", "north", 1, 100, 0.97),
    ("substation", "south", 1, 100, 0.96),
]
tail, head, cost, upper, gain = zip(*lines, strict=True)
grid = sf.Network(
    [names.index(name) for name in tail],
    [names.index(name) for name in head],
    cost,
    # A plant makes anything up to its rating. A city takes exactly its load.
    sf.Between(low=[0, 0, 0, -90, -110], high=[150, 200, 0, -90, -110]),
    upper=upper,
    gain=gain,
    labels=names,
)

solution = sf.solve(grid)
solution.verify()
print(solution)

# A potential is what one more unit of supply would cost, so its negative is the local price of power.
for name, potential in zip(names, solution.potential, strict=True):
    print(f"{name:12}{0 - potential:6.2f} a MW")

# With the gas plant down, the answer says who goes short and why.
print(sf.solve(grid.replace(supply=sf.Between(grid.supply.low, [150, 0, 0, -90, -110]))).message)
