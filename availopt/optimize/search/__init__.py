"""The search by simulation that every kind shares: replications, Optuna, local moves, a race and a fresh test."""
