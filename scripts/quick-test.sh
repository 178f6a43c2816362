#!/usr/bin/env bash
# Lint, and the tests of the router and the checks that need no root. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
[ -x .venv/bin/pytest ] || { echo "quick-test: first run sudo scripts/setup.sh --dev" >&2; exit 2; }
export PATH="$PWD/.venv/bin:$PATH" DNRP_OFFLINE=1
ruff check --no-cache .
ruff format --no-cache --check --quiet .
pytest -p no:cacheprovider --quiet --numprocesses 2 -m "not mininet" tests/router tests/emulation "$@"
