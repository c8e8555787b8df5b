#!/usr/bin/env bash
# Installs, then runs the linters, builds the manual and runs the tests. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
bash scripts/install.sh test
export PATH="$PWD/.venv/bin:$PATH"

ruff check .
ruff format --check .
mypy
lint-imports
mkdocs build
# npe2 exits with 0 whatever it finds.
manifest=$(npe2 validate src/napari_rodent_vision/napari.yaml --imports)
echo "$manifest"
[[ $manifest == *" valid!"* ]]
bash scripts/pytest.sh "$@"
