#!/usr/bin/env bash
# Sets up, then runs the link-failure experiment. Arguments go to the experiment.
set -euo pipefail
checkout=$(dirname "$(readlink -f "$0")")/..
"$checkout/scripts/setup.sh"
exec "$checkout/.venv/bin/dnrp" experiment link-failure "$@"
