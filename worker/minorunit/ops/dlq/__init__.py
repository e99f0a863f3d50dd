"""What an operator does with dead letters, from the command line or over HTTP."""
