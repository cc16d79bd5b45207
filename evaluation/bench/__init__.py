"""The tests that a bedside monitor meets on the bench."""
