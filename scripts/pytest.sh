#!/usr/bin/env bash
# Runs the pytest that is on the PATH, on a virtual screen if there is one. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."

export OMP_NUM_THREADS=1 OPENCV_FOR_THREADS_NUM=1  # the tests run in two processes
set -- -n 2 --dist loadfile "$@"
if command -v xvfb-run >/dev/null; then
  xvfb-run -a -s '-screen 0 1400x900x24' pytest "$@"
else
  pytest "$@"
fi
