"""The project file: its keys, their checks, and changes to them."""

from windplan.project.project import Project

__all__ = ["Project"]
