"""Many solves at once: lists of problems, scenarios on one network, and folders of results."""
