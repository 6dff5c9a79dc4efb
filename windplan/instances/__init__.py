"""Prize-collecting Steiner tree instances with no GIS: what `windplan solve` and `windplan bench` do."""
