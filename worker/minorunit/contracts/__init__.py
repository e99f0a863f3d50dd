"""The records that we read and write. Pure: no I/O and no clock."""
