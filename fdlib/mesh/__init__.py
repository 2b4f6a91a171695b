"""The background triangulation."""
