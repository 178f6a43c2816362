"""ILS, the idealised link-state baseline: a database, flooding and one Dijkstra run for each neighbour."""
