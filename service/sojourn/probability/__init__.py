"""Distributions and arrival processes: their moments, and how to draw from them."""
