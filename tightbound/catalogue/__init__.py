"""The algorithms of each paper, described without loading them."""
