"""The simulator beside Ciw, visit by visit, on random networks that both get the same numbers for."""
