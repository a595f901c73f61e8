"""Questions that take many runs: sweep, optimise, fit, critical size and export."""
