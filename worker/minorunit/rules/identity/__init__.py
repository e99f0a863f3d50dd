"""Which payment a callback is about, and which order that payment is for."""
