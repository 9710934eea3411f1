"""Contracts, and what they pay on a history of availability."""
