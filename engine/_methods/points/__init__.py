"""Transport between points, from coarse to fine, with no matrix of costs."""
