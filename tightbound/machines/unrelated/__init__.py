"""Machines of several kinds."""
