"""From a problem to its answer: `table` lists the methods, `choose` picks one, and `front` runs it."""
