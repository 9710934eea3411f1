"""Crews that travel to failed units and repair them (Weissmann 1994)."""

from availopt.models.crews._queue import Queue, finite_queue

__all__ = ["Queue", "finite_queue"]
