"""Choose what to open. Start reading at `solve.py`."""
