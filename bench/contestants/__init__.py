"""Each runs as its own process: `python -m bench.contestants.NAME CONFIG`."""
