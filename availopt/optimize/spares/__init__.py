"""The best stock plan for a network of spares."""
