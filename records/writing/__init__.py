"""Writing recordings and annotations."""
