"""Everything that touches aiokafka, with a defence against each way it loses data or hangs."""
