"""Array synthesis: problems (layout, limits, objective) and the algorithms that search any of them."""
