"""Machines of one kind, of equal or different speeds: bin packing with a capacity each."""
