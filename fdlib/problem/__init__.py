"""What is solved: shapes, expressions, coefficients and geometry files."""
