"""A plan in the formats of GIS, Google Earth, CAD and spreadsheets."""
