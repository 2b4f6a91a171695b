"""The other codes. They run in an environment of their own."""
