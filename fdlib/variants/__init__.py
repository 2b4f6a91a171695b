"""The discretizations, and the table that names them."""
