"""Exact models of the device around the core, and its serial protocol."""
