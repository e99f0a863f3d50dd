"""Expected amounts from files, databases and HTTP services."""
