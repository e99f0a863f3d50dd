"""What operators do and see, shared by the command line and the console."""
