"""The one split of an equilibrium's link flows into routes that does not depend on the method.

Of all route flows that give those link flows, one has the greatest entropy (Rossi, McNeil and Hendrickson, 1989). In
it, all origins and classes split alike at each pair of equally good segments, which is Bar-Gera's condition of
proportionality. By duality, each link has a *weight*, and each pair of zones spreads its trips over all its equally
good routes in proportion to the exponential of their summed weights.

`choices` finds those routes, and `loading` spreads trips over them. `blocks` and `segments` shrink them to the parts
where a weight matters. `weights` finds the weights that give back the link flows, with derivatives from `responses`.
`measures` then reads turns, skims and the users of a link. No route is ever listed, as a grid has exponentially many.
"""
