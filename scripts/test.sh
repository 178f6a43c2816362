#!/usr/bin/env bash
# Sets up, then runs lint, the import rule, types and tests. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
scripts/setup.sh --dev
export PATH="$PWD/.venv/bin:$PATH" DNRP_OFFLINE=1
# No caches in the checkout: they would belong to root.
export PYTHONDONTWRITEBYTECODE=1 HYPOTHESIS_STORAGE_DIRECTORY="$PWD/.venv/hypothesis"
ruff check --no-cache .
ruff format --no-cache --check --quiet .
# NODE_PATH lets a Node.js from elsewhere find Debian's modules. The default format needs a further package.
NODE_PATH=/usr/share/nodejs eslint --format unix experiments/report/replay
lint-imports --no-cache
mypy --cache-dir .venv/mypy
pytest -p no:cacheprovider --numprocesses 2 --dist worksteal "$@"
