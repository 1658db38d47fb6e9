"""The flat equations solved one frequency at a time, with NumPy and SciPy: CasADi has no complex numbers."""
