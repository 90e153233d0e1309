"""What every layer stands on: errors, the JIT and its cache, limits, progress, and clusters."""
