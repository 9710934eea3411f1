"""Spares with finite shops, wear-out and finite fleets: the simulation (after Hansen 1966), and its queueing estimate."""
