"""The blocks that judge each second of a lead: rate, AF, and the one rhythm that it is given."""
