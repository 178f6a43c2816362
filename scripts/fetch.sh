#!/usr/bin/env bash
# Copies what was made or changed in the VM's /vagrant to from-vm/ in the checkout. Run it on the host.
set -euo pipefail
cd "$(dirname "$0")/.."
vagrant ssh-config >.vagrant/ssh-config
# Files that the checkout has too are left out. The path is relative to from-vm/.
rsync --recursive --links --times --update --compare-dest=.. --rsh "ssh -F .vagrant/ssh-config" \
  --exclude .venv/ --exclude __pycache__/ --exclude '*.egg-info/' --exclude '.*_cache/' --exclude /.replaced/ \
  default:/vagrant/ from-vm/
find from-vm -mindepth 1 -type d -empty -delete
echo "In from-vm/:"
ls from-vm
