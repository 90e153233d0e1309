"""Tables that make a `Plan`: those with products, prices, recipes or limits."""
