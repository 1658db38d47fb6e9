"""Optimal control by direct collocation. `solving.optimum` is the way in."""
