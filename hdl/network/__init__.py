"""The network unit."""
