"""From a flat system to sorted equations: aliases, index reduction, block sorting and tearing."""
