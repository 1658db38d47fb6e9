"""CVODES and IDAS: as methods of the C runtime (bdf.py), or else through CasADi, in windows that lose no event."""
