"""The simulated multicomputer: real workers behind a slow link, and a model for more machines than there are."""
