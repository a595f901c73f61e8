#!/bin/sh
# The image's entry point. Started as root, it becomes the owner of the working folder, so that the
# results in a mounted folder belong to its user. Any other user stays who they are.
set -eu

if [ "$(id -u)" = 0 ] && [ "$(stat -c %u .)" != 0 ]; then
    exec setpriv --reuid "$(stat -c %u .)" --regid "$(stat -c %g .)" --clear-groups -- "$@"
fi
exec "$@"
