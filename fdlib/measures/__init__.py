"""Numbers computed from a solution."""
