"""Benchmarks, races against peers, and studies. The interface is `python -m spanflow.harness`."""
