"""Performs the look-ups that providers describe."""
