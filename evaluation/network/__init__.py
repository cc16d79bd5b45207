"""Training the networks, and what each of their inputs gives."""
