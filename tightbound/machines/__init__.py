"""Makespan on parallel machines."""
