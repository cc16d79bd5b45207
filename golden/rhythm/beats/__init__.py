"""The blocks that turn a lead into beats: its trace, the QRS detector, shapes, gates and the R pulse."""
