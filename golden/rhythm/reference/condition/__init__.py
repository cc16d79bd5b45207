"""The condition of a lead, whatever its beats: lost, oscillating or racing."""
