"""Road models as modellers keep them: GMNS and its dialects, AequilibraE's tables, and plain ones."""
