"""Chest compressions."""
