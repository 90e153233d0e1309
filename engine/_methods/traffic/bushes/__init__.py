"""The method for regional models, whose memory and work grow with the origins and not with the pairs of zones.

A *bush* is the flow of one class from one origin. It is stored as the network simplex stores a flow: a spanning tree,
whose flows follow from the demands, and the flows on the few *side* links that are in use beside it. The tree is the
last one of shortest paths, at one bit for each link.

Each side link ends a *pair of alternative segments*: two paths between the same two nodes, one of them along the tree.
Flow moves between those by Newton steps, as in Dial's Algorithm B (2006),
Bar-Gera's TAPAS (2010) and Xie and Xie's iTAPAS (2016).
"""
