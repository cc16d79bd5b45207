"""Fetching PhysioNet's databases."""
