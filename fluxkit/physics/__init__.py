"""Published formulas as plain functions in SI units. Floats, arrays and lazy DataArrays all pass through."""
