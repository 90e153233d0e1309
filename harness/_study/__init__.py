"""Studies: variants of a solver over a set of instances, kept in a table and summed up in a report."""
