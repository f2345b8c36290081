"""Measurements, each a module to run with `python -m`. They rewrite their parts of docs/."""
