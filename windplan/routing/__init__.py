"""The route graph on which engines choose, and the polish of what they chose."""
