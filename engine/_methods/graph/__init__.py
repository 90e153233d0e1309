"""What several methods share: stars, residual graphs, queues, shortest paths and flows on paths."""
