"""Translates published records, and what earlier releases stored, into ordinary facts."""
