#!/usr/bin/env bash
# Installs the package with the given extra into .venv. On Debian and Ubuntu, also what Qt and Xvfb need.
set -euo pipefail
cd "$(dirname "$0")/.."

if command -v apt-get >/dev/null; then
  packages=(libgl1 libegl1 libgl1-mesa-dri libglib2.0-0 libfontconfig1 fonts-dejavu-core libdbus-1-3
    libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0
    libxcb-render-util0 libxcb-shape0 libxcb-xinerama0)
  [ "$1" != test ] || packages+=(xvfb xauth)
  python3 -c 'import ensurepip' 2>/dev/null || packages+=(python3 python3-venv)
  if ! dpkg -s "${packages[@]}" >/dev/null 2>&1; then
    root=()
    [ "$(id -u)" = 0 ] || root=(sudo)
    "${root[@]}" apt-get update -qq
    "${root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}"
  fi
fi

[ -x .venv/bin/python ] || python3 -m venv .venv
.venv/bin/python -m pip install --quiet --editable ".[$1]"
.venv/bin/python -m compileall -q src  # pip leaves that out of an editable install
