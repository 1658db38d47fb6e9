"""From sorted equations to CasADi functions, and from those to C."""
