"""The routes of the works beside the cables: access roads and the export line. It knows nothing of the cables."""
