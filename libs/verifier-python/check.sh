#!/usr/bin/env bash
# Formatting, lint, types and tests. It needs python3-venv and redis-server. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")"

# One environment for each interpreter and set of pins, so that a change to either starts afresh.
name=$({ python3 -c 'import sys; print(sys.executable, sys.version)'; cat requirements-check.txt; } | sha256sum)
venv=$HOME/.cache/authority-tests/verifier-python-${name:0:12}
mkdir -p "$(dirname "$venv")"
(
  flock 9
  if [[ ! -f $venv/installed ]]; then
    python3 -m venv --clear "$venv"
    "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile -r requirements-check.txt
    touch "$venv/installed"
  fi
) 9>"$venv.lock"

export PYTHONPYCACHEPREFIX=$venv/pycache
"$venv/bin/ruff" format --no-cache --check .
"$venv/bin/ruff" check --no-cache .
"$venv/bin/mypy" --cache-dir "$venv/mypy-cache"
"$venv/bin/pytest" -q -p no:cacheprovider "$@"
