#!/usr/bin/env bash
# Installs the last commit into each Python that is named, such as 3.11, first as a wheel and then from a git URL.
# Each install runs the demo and the three pipelines on real files, outside the checkout and without a network.
# It needs Linux, micromamba, and the reference recordings in RODENT_VISION_DATA.
set -euo pipefail
cd "$(dirname "$0")/.."
data=$(realpath "${RODENT_VISION_DATA:?Name the folder of the reference recordings.}")
: "${1:?Name the versions of Python, as in: 3.11 3.14}"
checkout=$PWD
git_url="napari-rodent-vision @ git+file://$checkout@$(git rev-parse HEAD)"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
git clone --quiet "$checkout" source

# Where conda-forge has no small build of torch for a Python yet, the install takes PyPI's.
create_environment() {
  local create=(micromamba create --quiet --yes --override-channels --channel conda-forge --prefix "$environment")
  local python=("python[version='$1.*',build='^.*_(cpython|cp[0-9]+)\$']" pip hdf5)
  "${create[@]}" "${python[@]}" pytorch-cpu 'torchvision=*=cpu*' 2>/dev/null || "${create[@]}" "${python[@]}"
  "$environment/bin/python" -m pip install --quiet --root-user-action ignore uv
}

offline() {
  unshare --map-root-user --net "$environment/bin/rodent-vision" "$@"
}

check_install() {
  HDF5_DIR=$environment CFLAGS=-O0 CXXFLAGS=-O0 \
    "$environment/bin/uv" pip install --quiet --python "$environment" --reinstall-package napari-rodent-vision "$1"
  rm -rf results
  offline demo --output results/demo --no-viewer
  offline footprints "$data/footprints/walkway_rat.avi" --output results/walk
  offline limb "$data/limb/treadmill/V3Off_Levelwalk_gp10m2_left_1.csv" --output results/limb --fps 250
  offline network "$data/network/holographic/images/5.tif" --output results/culture
  grep --quiet detector_sha256 results/culture/settings.json  # the shipped model has run
  "$environment/bin/npe2" validate napari-rodent-vision
  echo "$("$environment/bin/python" --version) works with $1"
}

for version in "$@"; do
  environment=$scratch/python$version
  create_environment "$version"
  "$environment/bin/uv" build --quiet --python "$environment" --wheel source --out-dir wheels
  check_install wheels/*.whl
  check_install "$git_url"
  rm -rf "$environment"
done
