"""Choose the sites and their cable network on the route graph."""
