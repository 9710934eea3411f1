"""Pricing a contract on many terms, the supplier's response to it, and the buyer's choice of it."""
