"""The compiled RTL engine."""
