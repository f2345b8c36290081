"""The `tightbound` command."""
