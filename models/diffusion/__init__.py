"""Diffusion in bodies that `models.kernel` cannot do: layered, shrinking, or not spheres."""
