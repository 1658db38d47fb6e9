"""From a tree of components, in SymPy, to one flat system of terms with its units checked."""
