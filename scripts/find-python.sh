#!/bin/sh
# Print the path of a Python of version 3.12 or later that has venv and its C headers.
set -eu

for candidate in "${PYTHON:-}" python3.12 python3.13 python3.14 python3 \
    "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python; do
    if "$candidate" -c 'import ensurepip, os, sys, sysconfig
assert sys.version_info >= (3, 12)
assert os.path.exists(sysconfig.get_path("include") + "/Python.h")
print(sys.executable)' 2>/dev/null; then
        exit 0
    fi
done
echo "Lithiax needs Python 3.12 or later, with venv and its C headers." >&2
echo "Install python3-venv and python3-dev, or a Python by pyenv or uv, or name yours:" >&2
echo "    make demo PYTHON=/path/to/python" >&2
exit 1
