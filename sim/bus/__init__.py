"""The regression of a core behind a bus."""
