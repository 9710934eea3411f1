"""Distributions fitted to records of lives or repairs, by maximum likelihood."""

from availopt.models.fits._fit import Fit, fit

__all__ = ["Fit", "fit"]
