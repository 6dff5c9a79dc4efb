"""How the sound of turbines carries over the ground, by ISO 9613."""
