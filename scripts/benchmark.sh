#!/usr/bin/env bash
# Sets up, then measures each figure of docs/performance.md beside its yardstick. Arguments name benchmarks.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
scripts/setup.sh --benchmarks
exec .venv/bin/python -m benchmarks "$@"
