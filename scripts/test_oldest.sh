#!/usr/bin/env bash
# Runs the tests with the oldest versions that pyproject.toml allows, in .venv-oldest. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
bash scripts/system_packages.sh test

environment=$PWD/.venv-oldest
oldest_python=$(sed -n 's/^requires-python = ">=\(.*\)"$/\1/p' pyproject.toml)
[ -x "$environment/bin/python" ] || "python$oldest_python" -m venv "$environment"
echo "*" >"$environment/.gitignore"
export PATH="$environment/bin:$PATH"

# uv can resolve to the oldest versions, and pip cannot. The dependencies of dependencies stay at their newest.
python -m pip install --quiet uv
uv pip compile --quiet --python "$environment" --resolution lowest-direct --extra test pyproject.toml \
  >"$environment/oldest.txt"
uv pip install --python "$environment" --requirement "$environment/oldest.txt" --editable .

bash scripts/pytest.sh "$@"
