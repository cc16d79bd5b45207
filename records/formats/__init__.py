"""The readers of every format but text."""
