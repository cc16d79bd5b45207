"""Chest compressions: knowing them, and seeing through them."""
