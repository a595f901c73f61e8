#!/bin/sh
# Install the Debian or Ubuntu packages that are missing, or name them if that is not possible.
#     system-packages.sh run        a C compiler for the weak forms, and the libraries that gmsh loads
#     system-packages.sh lint       git and a shell linter
#     system-packages.sh test-all   git, ParaView and a browser
set -eu

case "${1:-run}" in
run) wanted="gcc libc6-dev libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1 libxrender1 libgomp1" ;;
lint) wanted="git shellcheck" ;;
test-all) wanted="git paraview python3-paraview chromium" ;;
*)
    echo "Expected run, lint or test-all, not $1." >&2
    exit 2
    ;;
esac

if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu. Lithiax needs your system's equivalents of: $wanted" >&2
    exit 0
fi

missing=""
for package in $wanted; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q "ok installed" ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if [ "$(id -u)" != 0 ]; then
    echo "System packages are missing. Install them, then try again:" >&2
    echo "    sudo apt-get install$missing" >&2
    exit 1
fi
echo "Installing$missing"
apt-get -qq update
# shellcheck disable=SC2086
DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends $missing >/dev/null
