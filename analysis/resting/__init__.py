"""The resting 12-lead ECG: its measurements and its printout."""
