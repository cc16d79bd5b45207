"""What a lead's signal is like, whatever its beats: lost, flat, oscillating, or too fast."""
