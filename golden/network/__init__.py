"""The two small networks: their layers, their inputs, and the unit that runs them."""
