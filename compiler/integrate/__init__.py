"""A run in time: its start, its solvers and its events."""
