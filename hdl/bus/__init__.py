"""A core as a peripheral: its register map, the logic behind it, and the buses."""
