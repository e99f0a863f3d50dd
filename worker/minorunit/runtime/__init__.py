"""The running worker: its loops, and what starts and stops them."""
