#!/usr/bin/env bash
# Installs what is missing: Debian packages, then .venv in the checkout and a link to its dnrp.
# Quick when nothing is. Without root it makes .venv alone.
#   --dev         also what the tests need
#   --daemons     also BIRD 2, for the protocols ospf and babel; no service is started
#   --benchmarks  also what the benchmarks need, which is the same
#   --python      also the command `python`, which Debian and Ubuntu call python3
# PYTHON names the interpreter for a new .venv (default: the system's).
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."

fail() { echo "setup: $*" >&2; exit 2; }

packages=(ca-certificates iproute2 mininet net-tools python3 python3-venv tcpdump)
extras=""
for option in "$@"; do
  case $option in
    --dev)
      packages+=(bird2 eslint git nftables rsync tshark)
      # Ubuntu has Chromium only as a snap; there the browser test skips unless you install it.
      if grep -qsx 'ID=debian' /etc/os-release; then packages+=(chromium); fi
      extras="[dev]" ;;
    --daemons | --benchmarks) packages+=(bird2 nftables) ;;
    --python) packages+=(python-is-python3) ;;
    *) fail "unknown option $option; the options are --dev, --daemons, --benchmarks and --python" ;;
  esac
done

# Debian starts a package's service as it installs it, unless this program forbids it.
policy=/usr/sbin/policy-rc.d
forbid_services() {
  # If a set-up was killed here, the machine's own policy has been moved already.
  if [[ -e $policy || -L $policy ]] && ! grep -qs dnrp-setup "$policy"; then mv "$policy" "$policy.before-dnrp"; fi
  trap allow_services EXIT
  printf '#!/bin/sh\n# dnrp-setup removes this when it has installed its packages.\nexit 101\n' >"$policy"
  chmod 755 "$policy"
}
allow_services() {
  trap - EXIT
  # The package has also asked to be started at every boot.
  update-rc.d bird disable >/dev/null 2>&1 || true
  systemctl disable bird.service >/dev/null 2>&1 || rm -f /etc/systemd/system/multi-user.target.wants/bird.service
  rm -f "$policy"
  if [[ -e $policy.before-dnrp || -L $policy.before-dnrp ]]; then mv "$policy.before-dnrp" "$policy"; fi
}

# Another apt often runs at a machine's first boot. apt-get can wait for only one of its locks, so try again.
patient_apt() {
  local said waiting=false give_up_at=$((SECONDS + 900))
  until said=$(LC_ALL=C apt-get -qq "$@" 2>&1 >/dev/null); do
    [[ $said = *"Could not get lock"* && $SECONDS -lt $give_up_at ]] || fail "apt-get $1 failed:"$'\n'"$said"
    $waiting || echo "Waiting up to 15 minutes for another apt to finish"
    waiting=true
    sleep 3
  done
  [ -z "$said" ] || echo "$said" >&2
}

missing=()
for package in "${packages[@]}"; do
  [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
done
if [ ${#missing[@]} -gt 0 ]; then
  if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    echo "Installing ${missing[*]}"
    export DEBIAN_FRONTEND=noninteractive
    patient_apt update
    with_bird=false
    if [[ " ${missing[*]} " = *" bird2 "* ]]; then
      # Installing would replace it, and switch off its service.
      ! [ -e /usr/sbin/bird ] || fail "another BIRD is installed, and the testbed needs BIRD 2; remove it first"
      with_bird=true
      forbid_services
    fi
    # Mininet recommends Open vSwitch, which the testbed has no use for.
    patient_apt install -y --no-install-recommends "${missing[@]}"
    if $with_bird; then allow_services; fi
  else
    echo "Going on without these Debian packages, which take root and apt-get to install: ${missing[*]}"
    echo "Runs may not need them. To find out: .venv/bin/dnrp doctor"
  fi
fi

# A virtual environment does not survive being moved, so the stamp names its place.
stamp=".venv/installed$extras"
wanted="$PWD $(cat setup.py requirements.lock | sha256sum)"
if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ] || ! .venv/bin/python -c '' 2>/dev/null; then
  if ! .venv/bin/pip --version 2>/dev/null | grep -qF "$PWD/.venv"; then
    python=${PYTHON:-/usr/bin/python3}
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' ||
      fail "$python is older than 3.10; set PYTHON to a newer one"
    "$python" -m venv --clear .venv ||
      fail "$python cannot make a virtual environment; set PYTHON to one that can, such as conda's"
  fi
  echo "Installing the Python packages into .venv"
  install=(.venv/bin/pip install --quiet --disable-pip-version-check --constraint requirements.lock)
  # An isolated build would fetch the newest setuptools, whatever the lock file says.
  "${install[@]}" setuptools
  "${install[@]}" --no-build-isolation --editable ".$extras"
  .venv/bin/python -m compileall -q dnrp dnrp_common router topologies emulation experiments
  echo "$wanted" | tee .venv/installed >"$stamp"
  if [ "$(id -u)" = 0 ] && [ -n "${SUDO_UID:-}" ]; then
    find . -maxdepth 4 \( -name .venv -o -name '*.egg-info' -o -name __pycache__ \) -prune \
      -exec chown -hR "$SUDO_UID:${SUDO_GID:-$SUDO_UID}" {} + || true
  fi
fi

# So that `sudo dnrp` works. Only a link that this script made is ever replaced.
link=/usr/local/bin/dnrp
if [[ $(id -u) = 0 && -z ${CI:-} ]] &&
  [[ $(readlink "$link" || true) == */.venv/bin/dnrp || ! ( -e $link || -L $link ) ]]; then
  ln -sfn "$PWD/.venv/bin/dnrp" "$link" || echo "Could not link $link; use .venv/bin/dnrp."
fi

if [ "${DNRP_OFFLINE:-}" != 1 ] && [ ! -e .venv/tried-att ]; then
  touch .venv/tried-att
  .venv/bin/dnrp topo get att || echo "Going on without the AT&T graph; runs will use att-like."
fi
