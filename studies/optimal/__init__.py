"""Optimal control: the call that a user makes, and what it returns."""
