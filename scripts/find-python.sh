#!/bin/sh
# Print the path of a Python of version 3.12 or later that can make virtual environments.
set -eu

for candidate in "${PYTHON:-}" python3.12 python3.13 python3.14 python3 \
    "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python; do
    if "$candidate" -c 'import ensurepip, sys
assert sys.version_info >= (3, 12)
print(sys.executable)' 2>/dev/null; then
        exit 0
    fi
done
echo "Lithiax needs Python 3.12 or later, with venv. Install one (python3-venv, pyenv or uv)," >&2
echo "or name yours: make demo PYTHON=/path/to/python" >&2
exit 1
