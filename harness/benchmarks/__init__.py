"""The asv suite. It runs against old commits too, so it uses only public names, and skips what a commit lacks.

Every benchmark checks its answer, and compiles in `setup`. A class's `guarded` lists the parameters
that `python -m spanflow.harness regress` times.
"""
