"""Columns of numbers as channels, for text, spreadsheets and arrays alike."""
