#!/usr/bin/env bash
# Installs, then runs the three pipelines on the simulated samples.
# With --cpu, torch is the small build without GPU libraries. Other arguments go to `rodent-vision demo`.
set -euo pipefail
project=$(dirname "$0")/..

torch_option=
for argument in "$@"; do
  shift
  if [ "$argument" = --cpu ]; then
    torch_option=$argument
  else
    set -- "$@" "$argument"
  fi
done

bash "$project/scripts/install.sh" all "$torch_option"
"$project/.venv/bin/rodent-vision" demo "$@"
