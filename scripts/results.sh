#!/usr/bin/env bash
# Sets up, then remakes the tables and figures of docs/results.md. Arguments name its questions.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
scripts/setup.sh --benchmarks
exec .venv/bin/python -m benchmarks.results "$@"
