"""Networks of stations: who goes where, and how much traffic each station gets."""
