"""From each second's findings to the events that a person is told."""
