"""Networks of stations: who goes where, how much traffic each station gets, and the formulas that solve them."""

from sojourn.networks.bottleneck import bounds
from sojourn.networks.methods import is_quick, solve

__all__ = ["bounds", "is_quick", "solve"]
