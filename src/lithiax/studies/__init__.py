"""The questions that one model answers: cycling, equilibrium, fracture, sweeps and fits."""
