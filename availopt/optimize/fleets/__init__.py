"""Which of a fleet's priced options to take."""
