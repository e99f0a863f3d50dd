"""The events that take what is published to what is admitted."""
