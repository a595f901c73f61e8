"""Seeded random problems that mix all the physics, and what must hold for each."""
