"""One stream of beats and one rhythm from several leads."""
