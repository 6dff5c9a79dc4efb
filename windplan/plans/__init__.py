"""The plan as planners get it: features in WGS84, a summary, and the folder that holds them."""
