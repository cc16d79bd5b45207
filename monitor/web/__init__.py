"""The live monitor in a browser."""
