#!/bin/sh
# Build the image `lithiax`, then run examples in it as a user that it does not know.
#     ENGINE        docker, podman or buildah; by default the first of them that works
#     BUILD_FLAGS   more options for the build, and RUN_FLAGS for the run
set -eu
cd "$(dirname "$0")/.."

working_engine() {
    for engine in docker podman buildah; do
        if "$engine" info >/dev/null 2>&1; then
            echo "$engine"
            return
        fi
    done
    echo "The image needs Docker, Podman or Buildah. None is installed and working here:" \
        "\`docker info\` or \`podman info\` says why." >&2
    exit 1
}

engine=${ENGINE:-$(working_engine)}
commit=$(git rev-parse HEAD 2>/dev/null) || commit=unknown
[ -z "$(git status --porcelain src/lithiax 2>/dev/null)" ] || commit=$commit+modified

set -- --file docker/Dockerfile --tag lithiax --platform linux/amd64 --build-arg "LITHIAX_COMMIT=$commit"
[ "$engine" = docker ] || set -- "$@" --ignorefile docker/Dockerfile.dockerignore
# shellcheck disable=SC2086
"$engine" build "$@" ${BUILD_FLAGS:-} .

try=/usr/src/lithiax/docker/try.sh
# shellcheck disable=SC2086
if [ "$engine" = buildah ]; then
    container=$(buildah from --pull-never lithiax)
    trap 'buildah rm "$container" >/dev/null' EXIT
    buildah run --user 4321 ${RUN_FLAGS:-} "$container" $try "$commit"
else
    "$engine" run --rm --pull never --shm-size 1g --user 4321 ${RUN_FLAGS:-} lithiax $try "$commit"
fi
echo "The image lithiax is built with $engine, and runs the examples."
