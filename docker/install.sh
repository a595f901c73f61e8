#!/bin/sh
# Install Lithiax from this checkout into /opt/lithiax, as root, on a clean Debian 13.
# The Dockerfile and the Apptainer definition both do nothing more.
set -eu

source=$(cd "$(dirname "$0")/.." && pwd)
home=/opt/lithiax
umask 022
chmod -R a+rX "$source"
chmod a+x "$source"/docker/*.sh

# Of the compiler and of Python, what building a small shared library never uses.
cat >/etc/dpkg/dpkg.cfg.d/lithiax <<'END'
path-exclude /usr/bin/*lto-dump*
path-exclude /usr/libexec/gcc/*/lto1
path-exclude /usr/lib/*-linux-gnu/lib*san.so*
path-exclude /usr/lib/gcc/*/lib*san.a
path-exclude /usr/lib/*/libpython3*.a
END
"$source/scripts/system-packages.sh" run
# Python's headers serve DOLFINx's own fem.form, in users' scripts. EGL renders without a screen.
DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends \
    python3 python3-dev python3-venv libegl1 libgl1-mesa-dri >/dev/null
apt-get clean
rm -rf /var/lib/apt/lists/*

python3 -m venv $home
$home/bin/pip install --quiet --no-cache-dir --constraint "$source/constraints.txt" "$source"

# Symbols for debuggers, the libraries' own tests, and manuals.
cd $home/lib/python3*/site-packages
find vtkmodules petsc4py slepc4py fontTools -name '*.so' -exec strip --strip-unneeded {} +
find h5py matplotlib mpl_toolkits numpy pandas scipy -name tests -prune -exec rm -r {} +
rm -r $home/share/doc/gmsh/examples $home/share/doc/gmsh/tutorials $home/share/man

# This also shows that what is left still works.
scratch=$(mktemp -d)
HOME=$scratch $home/bin/python "$source/docker/prebuild.py" "$source"/problems/*.toml
rm -r "$scratch"

useradd --no-create-home --home-dir /tmp --uid 1000 lithiax
install -d -o lithiax -g lithiax -m 777 /data
