"""Cables: the catalogue, the trenches that runs share, their sizes, and the load flow."""
