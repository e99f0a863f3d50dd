"""The console: pages rendered here, with no script and nothing from elsewhere."""
