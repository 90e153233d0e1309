"""The primal network simplex. Read `state`, then `pivot`, then `driver`."""
