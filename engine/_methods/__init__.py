"""The methods, a folder each. `base` says what a method is given."""
