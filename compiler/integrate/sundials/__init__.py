"""CVODES and IDAS, through CasADi, in windows that lose no event."""
