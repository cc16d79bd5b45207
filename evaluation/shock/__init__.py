"""Training and scoring shock advice."""
