"""A batch of callbacks in, outcomes out: the same for `run`, `normalize` and a dry run."""
