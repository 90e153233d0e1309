"""The files that `spanflow example` writes out."""
