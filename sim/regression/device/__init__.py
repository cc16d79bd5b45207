"""The regression of the whole device, through its pins and in the simulated board's own time."""
