"""The weak forms, for any shape and any material.

Unknowns are scaled: lengths by the body's, stresses by `STRESS`, potentials by RT, voltages
by RT/F, and amounts of lithium by the largest `max_concentration`. Time is in seconds.
"""

STRESS = 1e9
