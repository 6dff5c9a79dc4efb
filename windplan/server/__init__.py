"""`windplan serve`: one local page for the whole job. It only edits a project's tables, and calls the pipeline."""
