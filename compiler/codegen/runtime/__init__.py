"""The C that every model shares: embedded Runge-Kutta and Rosenbrock steps, zero crossings and histories."""
