"""A throwaway Kafka broker on this machine, for the demo, tests and benchmarks."""
