#!/usr/bin/env bash
# Installs the last commit from a git URL into conda-forge's newest Python, with the newest dependencies.
# There, outside the checkout, it runs the three pipelines and writes a movie.
set -euo pipefail
cd "$(dirname "$0")/.."
if ! command -v micromamba >/dev/null; then
  echo "This check takes its Python from conda-forge. Install micromamba, and run it again." >&2
  exit 1
fi

checkout_url=$(python3 -c 'import pathlib; print(pathlib.Path.cwd().as_uri())')
package="napari-rodent-vision @ git+$checkout_url@$(git rev-parse HEAD)"
samples=$PWD/sample_data
video=$samples/simulated_walkway.avi
true_contacts=
if [ -n "${RODENT_VISION_DATA:-}" ]; then
  video=$(realpath "$RODENT_VISION_DATA/footprints/walkway_rat.avi")
  true_contacts=18  # the rows of walkway_rat.contacts.csv
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# A release candidate has letters in its version, and the name of a free-threaded build ends in "t".
newest_python=$(micromamba search --json --override-channels --channel conda-forge python | python3 -c '
import json, re, sys
builds = json.load(sys.stdin)["result"]["pkgs"]
released = [build["version"] for build in builds if re.fullmatch(r"[\d.]+", build["version"])]
print(max(released, key=lambda version: [int(part) for part in version.split(".")]))
')
environment=$scratch/environment
micromamba create --quiet --yes --override-channels --channel conda-forge --prefix "$environment" \
  "python[version='==$newest_python',build='^.*_cp[0-9]+\$']" pip hdf5
export PATH="$environment/bin:$PATH"
python --version

# torch is left out, which uv can do and pip cannot. Nothing below imports it, PyPI's build for Linux takes several GB,
# and conda-forge's CPU build comes months after a new Python.
printf '%s\n' torch torchvision >left_out.txt
python -m pip install --quiet --root-user-action ignore uv
# A dependency that has no wheel for this Python yet is compiled. h5py needs HDF5 for that, and -O0 saves time.
HDF5_DIR=$environment CFLAGS=-O0 CXXFLAGS=-O0 uv pip install --python "$environment" --excludes left_out.txt "$package"

rodent-vision limb "$samples/simulated_limb_tracks.csv" --output limb --fps 100
rodent-vision network "$samples/simulated_culture.tif" --output culture --preset rules
rodent-vision footprints "$video" --output walk
rodent-vision movie walk --output walk.mp4
test -s walk.mp4

found_contacts=$(python -c 'import pandas; print(len(pandas.read_csv("walk/contacts.csv")))')
if [ -n "$true_contacts" ] && [ "$found_contacts" != "$true_contacts" ]; then
  echo "Expected $true_contacts contacts in $video, but found $found_contacts." >&2
  exit 1
fi
echo "Python $newest_python ran the three pipelines, found $found_contacts contacts and wrote their movie."
