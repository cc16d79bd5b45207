"""From samples to candidates, their shapes and the gates on them."""
