"""The parts of the engines "auto" and "exact" (docs/engines.md)."""
