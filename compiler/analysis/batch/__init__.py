"""Many runs of one model in one call: in vector lanes where that suits, and on all cores."""
