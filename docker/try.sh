#!/bin/sh
# Run examples inside the image, as `make image` does: try.sh COMMIT
set -eu

export CC=false  # the examples must need no compiler
lithiax example nanotube
lithiax run nanotube.toml
grep -F "\"commit\": \"$1\"" nanotube.out/summary.json
lithiax report nanotube.out
grep -q 'A quarter is cut away' nanotube.out/report.html  # it was rendered
lithiax example particle_mesh
mpirun -n 2 lithiax run particle_mesh.toml

unset CC  # and another problem must find one
lithiax run nanotube.toml --set geometry.dimension=1 --set physics.strain=small --out small.out
