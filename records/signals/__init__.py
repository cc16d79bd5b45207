"""Channels and leads: what formats hand over, and what analysis takes."""
