"""Plans side by side: from engines, scenarios, saved folders and drawn layouts."""
