"""What verified callbacks and expected records have told."""
