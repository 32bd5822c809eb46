"""Markov chains: their classes, their long run, their course in time, and the times to reach a state."""
