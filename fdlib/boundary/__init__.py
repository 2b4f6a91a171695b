"""Where γ meets the background mesh, and the meshes that follow from it."""
