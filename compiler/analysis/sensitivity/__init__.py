"""Forward sensitivities: exact derivatives of a run by its parameters and starts.

The model's equations are differentiated (tangents.py), and an ordinary run integrates that augmented system
(run.py). Only two things are not equations: the start (jacobians.py), and the jump conditions (jumps.py).
"""
