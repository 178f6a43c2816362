#!/usr/bin/env bash
# Boots the Vagrantfile under QEMU's software emulation, and checks what the manual promises of the VM.
#   sudo scripts/test-vm.sh FOLDER [COMMAND...]
# FOLDER keeps the box for the next time. A COMMAND, such as `vagrant ssh`, runs in place of the checks.
set -euo pipefail
checkout=$(readlink -f "$(dirname "$(readlink -f "$0")")/..")
fail() { echo "test-vm: $*" >&2; exit 1; }

if [ -z "${DNRP_VM_FOLDER:-}" ]; then
  [[ $# -gt 0 && $(id -u) = 0 ]] || fail "usage: sudo scripts/test-vm.sh FOLDER [COMMAND...]"
  needed=(apt-utils dnsmasq-base e2fsprogs git iptables libvirt-daemon-driver-qemu libvirt-daemon-system mmdebstrap
    python3-venv qemu-system-x86 qemu-utils rsync vagrant vagrant-libvirt)
  dpkg -s "${needed[@]}" >/dev/null 2>&1 || fail "it needs these Debian packages, but none of their services: ${needed[*]}"
  mkdir -p "$1"
  [[ -e $1/lock || -z $(ls -A "$1") ]] || fail "$1 holds other files; name a new folder"
  exec 9>"$1/lock"
  flock --nonblock 9 || fail "another test is using $1"
  "$checkout/scripts/build-box.sh" "$1"
  # The new network has no route out. When this script ends, the kernel ends all that it started in there.
  DNRP_VM_FOLDER=$(readlink -f "$1") exec unshare --net --mount --pid --mount-proc --fork --kill-child "$0" "${@:2}"
fi

work=$DNRP_VM_FOLDER/work
trap 'exit 130' INT TERM HUP
trap 'rm -rf "$work"/{vagrant,var/lib/libvirt/images}' EXIT
rm -rf "$work"
mount -t tmpfs tmpfs /run
for path in /etc/libvirt /var/{lib,log,cache}/libvirt; do
  mkdir -p "$work$path"
  mount --bind "$work$path" "$path"
done
printf '%s\n' 'user = "root"' 'group = "root"' 'security_driver = "none"' 'namespaces = []' \
  'cgroup_controllers = []' 'stdio_handler = "file"' >/etc/libvirt/qemu.conf
ip link set lo up
libvirtd --daemon

export VAGRANT_HOME=$work/vagrant VAGRANT_CHECKPOINT_DISABLE=1 VAGRANT_DEFAULT_PROVIDER=libvirt
export DNRP_BOX=$DNRP_VM_FOLDER/debian.box
mkdir "$work/checkout"
git -c safe.directory="$checkout" -C "$checkout" ls-files -z --cached --others --exclude-standard |
  rsync --archive --from0 --files-from=- --ignore-missing-args "$checkout/" "$work/checkout"
cd "$work/checkout"
vagrant up | tee "$work/up.log"
if [ $# -gt 0 ]; then "$@"; exit; fi

guest() { vagrant ssh --no-tty --command "set -e; cd /vagrant; $1"; }
# Booting takes long, so a failed check does not stop the others.
failed=""
check() { echo "== $1 (after $((SECONDS / 60)) min)"; "${@:2}" || failed+=$'\n'"  $1"; }
small="--topology zoo:Abilene --prefixes 10 --trials 2"

check "set-up waited for the box's own apt" grep -q "for another apt" "$work/up.log"
check "the guest has no route out" guest 'routes=$(ip -4 route show default; ip -6 route show default); test -z "$routes"'
check "an experiment with sudo" guest "sudo python experiments/link_failure.py $small --out with-sudo
  test -s with-sudo/report.html; test -O with-sudo/results.csv"
check "an experiment without sudo" guest "python experiments/link_failure.py $small --out without-sudo
  test -s without-sudo/report.html"
check "the shell" guest "printf 'link n0 n1 down\nn0 ip -brief link\n' | sudo dnrp shell --topology ring:4 >shell.txt
  cat shell.txt; grep -q 'eth.* DOWN' shell.txt"
check "daemons feel link delays" guest "sudo scripts/setup.sh --daemons; sudo .venv/bin/python -m tests.daemons.delayed"
check "the default run" guest "sudo python experiments/link_failure.py --trials 2"
check "a user edits a file" guest "echo mine >>examples/study.py"
check "reload" vagrant reload
check "reload keeps the user's files" guest "grep -qx mine examples/study.py; test -s with-sudo/results.csv"
check "BIRD's service stays off" guest "test \$(systemctl is-active bird) = inactive"
check "fetch.sh" scripts/fetch.sh
check "fetch.sh brings the results" cmp from-vm/with-sudo/results.csv <(guest "cat with-sudo/results.csv" </dev/null)
check "fetch.sh brings the edited file" grep -qx mine from-vm/examples/study.py
vagrant destroy --force
[ -z "$failed" ] || fail "these checks failed:$failed"
echo "All checks passed. What the guest made is in $PWD/from-vm."
