"""Meshes, embeddings and results as plain arrays, for storing."""
