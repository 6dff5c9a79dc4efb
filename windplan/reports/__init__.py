"""Reports for print. Their content is described once (`document`), and `html` and `pdf` each set it."""
