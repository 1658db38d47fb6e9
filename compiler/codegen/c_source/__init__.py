"""CasADi functions as C that gives the interpreter's numbers, to the last bit."""
