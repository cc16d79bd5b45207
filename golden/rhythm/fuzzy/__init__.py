"""The fuzzy rules: what they say, their weights, and their inference."""
