#!/usr/bin/env bash
# Remakes requirements.lock from setup.py. Versions that still fit stay as they are.
# Arguments go to uv: --upgrade moves every version on, and --upgrade-package NAME moves one.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
export PATH="$PWD/.venv/bin:$PATH"
command -v uv >/dev/null || { echo "lock: first run sudo scripts/setup.sh --dev" >&2; exit 2; }
uv pip compile setup.py --all-extras --universal --python-version 3.10 --annotation-style line \
  --custom-compile-command scripts/lock.sh --output-file requirements.lock --quiet "$@"
