"""Choose the substations, the sites, the roads and the cables together, by way of the designs for cables alone."""
