"""What a set of facts says was captured, refunded and lost. Their order does not matter."""
