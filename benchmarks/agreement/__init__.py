"""Random models over the whole vocabulary, each solved by formula and held to the simulator."""
