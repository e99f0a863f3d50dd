"""How much of a position may be published. Only this remembers what came first."""
