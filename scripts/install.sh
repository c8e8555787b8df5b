#!/usr/bin/env bash
# Installs the package with the given extra into .venv. On Debian and Ubuntu, also what Qt and Xvfb need.
# With --cpu after the extra, torch is the small build without GPU libraries.
set -euo pipefail
cd "$(dirname "$0")/.."
extra=$1
torch_option=${2:-}

# Prints "cpu", "gpu" or "none".
installed_torch() {
  .venv/bin/python -c 'import torch, torchvision; print("gpu" if torch.version.cuda else "cpu")' 2>/dev/null || echo none
}

# conda-forge's torch needs conda-forge's Python. A venv on top of both is activated like any other.
install_cpu_torch_from_conda_forge() {
  local oldest_python  # every dependency has a wheel for it, which the newest Python may lack
  oldest_python=$(sed -n 's/^requires-python = ">=\(.*\)"$/\1/p' pyproject.toml)
  micromamba create --quiet --yes --override-channels --channel conda-forge --prefix "$PWD/.venv/conda" \
    "python=$oldest_python" pytorch-cpu 'torchvision=*=cpu*'
  .venv/conda/bin/python -m venv --system-site-packages .venv
}

install_cpu_torch_from_pytorch() {
  [ -x .venv/bin/python ] || python3 -m venv .venv
  .venv/bin/python -m pip install --quiet torch torchvision --index-url https://download.pytorch.org/whl/cpu
}

# pip keeps a torch that it finds, so the small one goes in first.
install_cpu_torch() {
  case $(installed_torch) in
    cpu) ;;
    gpu)
      echo "The folder .venv already holds torch with GPU libraries. Remove it, and run this again." >&2
      exit 1
      ;;
    none)
      if command -v micromamba >/dev/null && [ ! -x .venv/bin/python ]; then
        install_cpu_torch_from_conda_forge
      else
        install_cpu_torch_from_pytorch
      fi
      ;;
  esac
}

bash scripts/system_packages.sh "$extra"
if [ "$torch_option" = --cpu ] && [ "$(uname)" = Linux ]; then  # elsewhere, pip's torch is small already
  install_cpu_torch
fi
[ -x .venv/bin/python ] || python3 -m venv .venv
.venv/bin/python -m pip install --quiet --editable ".[$extra]"
.venv/bin/python -m compileall -q src  # pip leaves that out of an editable install
