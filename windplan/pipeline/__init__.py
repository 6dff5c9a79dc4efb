"""The stages in their order, and the plan that users hold."""
