#!/usr/bin/env bash
# Usage: arm-replay.sh [RECIPE]
# Simulates a batch on Debian 12's arm64 Python under qemu, and verifies its journal on this computer.
# It installs nothing: the arm64 system is unpacked into a temporary folder, from apt's own mirror.
set -euo pipefail
cd "$(dirname "$0")/.."
recipe=${1:-deploy/short-batch.toml}

for tool in debootstrap qemu-aarch64-static; do
    command -v "$tool" >/dev/null ||
        { echo "No $tool on PATH. Run this as root, after: apt-get install debootstrap qemu-user-static" >&2; exit 2; }
done
# shellcheck disable=SC2016 # apt expands these
mirror=${MIRROR:-$(apt-get indextargets --format '$(REPO_URI) $(LABEL)' | awk '$2 == "Debian" && !n++ {print $1}')}
[ -n "$mirror" ] || { echo "apt knows no Debian mirror. Run apt-get update, or set MIRROR." >&2; exit 2; }

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
debootstrap --arch=arm64 --variant=minbase --download-only --include=python3,libstdc++6 \
    bookworm "$work/debs" "$mirror" >"$work/log" || { tail "$work/log" >&2; exit 1; }
for deb in "$work"/debs/var/cache/apt/archives/*.deb; do dpkg -x "$deb" "$work/root"; done
deploy/arm-packages.sh 3.11 "$work/site"
.venv/bin/python -m pip install --quiet --disable-pip-version-check --no-deps --no-compile --target "$work/own" .

# The Cortex-A72 is the Pi 4's. An empty environment keeps this computer's BLAS settings out.
export DRYERCTL_DATA=$work/data
env -i DRYERCTL_DATA="$DRYERCTL_DATA" PYTHONPATH="$work/own:$work/site" LANG=C.UTF-8 \
    "$(command -v qemu-aarch64-static)" -cpu cortex-a72 -L "$work/root" "$work/root/usr/bin/python3.11" -P -c \
    'import platform; from controller.cli.main import main; print("Simulating on", platform.machine()); main()' \
    simulate "$recipe"
echo "Replaying on $(uname -m)"
.venv/bin/dryerctl replay last --verify --json | grep -E '"(ticks|differences|largest_rounding|tolerance)"'
