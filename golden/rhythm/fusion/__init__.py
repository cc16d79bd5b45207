"""One stream of beats and one rhythm from several leads. Only sums and extremes join them, in any order."""
