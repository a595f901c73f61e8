"""Pointwise laws, in SI units, as short functions that serve UFL and numpy alike."""
