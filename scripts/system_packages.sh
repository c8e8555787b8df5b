#!/usr/bin/env bash
# On Debian and Ubuntu, installs what Qt needs. With the argument "test", it also installs Xvfb.
set -euo pipefail

if command -v apt-get >/dev/null; then
  packages=(libgl1 libegl1 libgl1-mesa-dri libglib2.0-0 libfontconfig1 fonts-dejavu-core libdbus-1-3
    libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0
    libxcb-render-util0 libxcb-shape0 libxcb-xinerama0)
  [ "${1:-}" != test ] || packages+=(xvfb xauth)
  python3 -c 'import ensurepip' 2>/dev/null || packages+=(python3 python3-venv)
  if ! dpkg -s "${packages[@]}" >/dev/null 2>&1; then
    root=()
    [ "$(id -u)" = 0 ] || root=(sudo)
    "${root[@]}" apt-get update -qq
    "${root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}"
  fi
fi
