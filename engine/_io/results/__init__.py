"""Answers as tables, and as the files that modellers take."""
