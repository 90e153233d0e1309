"""What holds an optimum back, and how it moves with the data. docs/explaining.md gives the definitions."""
