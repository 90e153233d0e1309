"""The classic special cases of minimum-cost flow, and the networks that they stand for."""
