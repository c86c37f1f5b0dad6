#!/usr/bin/env bash
# Usage: arm-packages.sh PYTHON_VERSION FOLDER
# Unpacks both locks' aarch64 wheels into FOLDER. It fails if one is missing, needs a newer glibc than Debian 12's,
# or does not match its hash. PsychroLib has no wheel, but is pure Python.
set -euo pipefail
here=$(dirname "$0")
"${UV:-uv}" pip install --quiet --target "$2" --link-mode copy \
    --python-version "$1" --python-platform aarch64-manylinux_2_36 \
    --require-hashes --only-binary :all: --no-binary psychrolib \
    --requirement "$here/../requirements.txt" --requirement "$here/build-requirements.txt"
echo "Python $1 on aarch64: $(find "$2" -maxdepth 1 -name '*.dist-info' | wc -l) packages match their hashes."
