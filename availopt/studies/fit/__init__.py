"""`availopt fit`: from records of failures, or a log of outages, to distributions for a study."""
