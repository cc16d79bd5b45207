"""Training and scoring the rules for beats and AF."""
