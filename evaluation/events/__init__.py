"""Scoring events: the alarms that a person gets."""
