"""Generates schemas/ from the models: `python -m tools.schemas`."""
