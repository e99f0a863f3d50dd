"""What may be published. Pure: the state is passed in, and so is the time."""
