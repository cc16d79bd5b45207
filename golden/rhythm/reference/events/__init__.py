"""From beats and findings to events, and the notes that tell of them."""
