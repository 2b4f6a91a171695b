"""Fail unless two tables agree to round-off in everything but their timings."""

import sys

import pandas as pd

first, second = (pd.read_csv(path).drop(columns="solve_seconds") for path in sys.argv[1:])
assert set(first["status"]) == {"ok"}
pd.testing.assert_frame_equal(first, second, rtol=1e-6, atol=1e-10)
print(f"The {len(first)} rows agree.")
