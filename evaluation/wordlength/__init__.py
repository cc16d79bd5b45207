"""Choosing word lengths."""
