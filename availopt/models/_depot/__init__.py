"""Spares with finite shops, wear-out and finite fleets: Hansen's (1966) simulation, and a queueing estimate."""
