"""Random stories of orders and their money, held against a provider that knows the truth."""
