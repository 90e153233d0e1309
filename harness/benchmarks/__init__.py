"""The asv suite. It runs against other commits, so it uses spanflow's public interface alone.

Every benchmark checks its answer, and compiles in `setup`. A class's `guarded` lists the parameters
that `python -m spanflow.harness regress` runs.
"""
