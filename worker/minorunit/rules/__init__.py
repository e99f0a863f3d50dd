"""Keeps facts, derives each payment's position, admits it, and publishes the difference.

Pure: no provider, store or clock. `steps.py` takes every change through the five packages, in the
order `facts`, `identity`, `position`, `admission`, `difference`.
"""
