"""Traffic equilibrium. All methods share `roads`, `links` and the shortest paths of `search`."""
