"""Quadrature, basis functions and assembly."""
