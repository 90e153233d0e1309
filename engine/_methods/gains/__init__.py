"""The primal simplex for generalized networks, whose arcs gain or lose flow."""
