"""One file per provider. Pure: no I/O and no clock."""
