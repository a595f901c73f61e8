#!/bin/sh
# Install a built wheel, then a git URL, in a clean environment outside the checkout.
# Each must run examples, on one rank and on two.
set -eu

checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$checkout/.venv/bin/python" -m build --outdir "$scratch/dist" "$checkout" >/dev/null
"$("$checkout/scripts/find-python.sh")" -m venv "$scratch/env"
PATH="$scratch/env/bin:$PATH"

for source in "$scratch"/dist/*.whl "git+file://$checkout"; do
    pip uninstall --quiet --yes lithiax 2>/dev/null
    pip install --quiet --no-compile --constraint "$checkout/constraints.txt" "$source"
    cd "$(mktemp -d -p "$scratch")"
    lithiax example nanotube
    lithiax run nanotube.toml
    mpirun -n 2 lithiax run nanotube.toml --out two-ranks
    lithiax example nanotube_mesh
    lithiax check nanotube_mesh.toml
done
