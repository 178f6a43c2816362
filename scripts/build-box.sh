#!/usr/bin/env bash
# Builds FOLDER/debian.box for scripts/test-vm.sh, from this machine's Debian release, mirror and Python index.
# The guest has no route out, so the box carries the packages that set-up installs, not yet installed.
set -euo pipefail
checkout=$(dirname "$(readlink -f "$0")")/..
cd "$1"
installed=linux-image-amd64,systemd-sysv,udev,dbus,libpam-systemd,openssh-server,sudo,rsync,kmod,apparmor,python3,ca-certificates
carried="$(sed -n 's/^packages=(\(.*\))$/\1/p' "$checkout/scripts/setup.sh") bird2 nftables python-is-python3"
wanted=$(cat "$checkout"/{scripts/build-box.sh,setup.py,requirements.lock} - <<<"$carried" | sha256sum)
[ "$(cat stamp 2>/dev/null)" != "$wanted" ] || exit 0

# Installing Debian takes longest, so it is done again only for other packages.
if [ "$(cat root/stamp 2>/dev/null)" != "$installed $carried" ]; then
  release=$(. /etc/os-release && echo "$VERSION_CODENAME")
  mirror=$(apt-get indextargets --format '$(REPO_URI)' "Origin: Debian" "Codename: $release" | sed -n 1p)
  rm -rf --one-file-system root
  unshare --mount mmdebstrap --variant=apt --aptopt="$(apt-config dump Acquire | grep -iE 'check-|proxy' || echo '#')" \
    --include="$installed" \
    --essential-hook='mkdir -p "$1/etc/initramfs-tools/conf.d" && echo MODULES=list >"$1/etc/initramfs-tools/conf.d/few"' \
    --essential-hook='printf "%s\n" virtio_pci virtio_blk ext4 crc32c_generic >"$1/etc/initramfs-tools/modules"' \
    --customize-hook='mkdir -p "$1/srv/debs/partial" && APT_CONFIG=$MMDEBSTRAP_APT_CONFIG apt-get install -qq \
      --download-only --no-install-recommends -o Dir::Cache::Archives="$(realpath "$1")/srv/debs" '"$carried" \
    --customize-hook='chroot "$1" useradd --create-home --shell /bin/bash vagrant' \
    "$release" root "deb $mirror $release main"
  echo "$installed $carried" >root/stamp
fi

put() { mkdir -p "$(dirname "root$1")" && cat >"root$1"; }
(cd root/srv/debs && apt-ftparchive packages . >Packages)
put /etc/apt/sources.list <<<"deb [trusted=yes] file:/srv/debs ./"
rm -rf sources && mkdir sources && cp "$checkout"/{setup.py,pyproject.toml,README.md} sources
/usr/bin/python3 -m venv sources/.venv
sources/.venv/bin/pip wheel --quiet --constraint "$checkout/requirements.lock" --wheel-dir root/srv/wheels ./sources
rm -rf sources root/srv/wheels/dnrp_testbed-*
# Compiling every module would take most of the time under emulation.
put /etc/pip.conf <<<$'[global]\nno-index = yes\nfind-links = /srv/wheels\ncompile = no'

put /etc/fstab <<<"/dev/vda / ext4 defaults 0 0"
put /etc/hosts <<<"127.0.0.1 localhost"
put /etc/resolv.conf </dev/null
put /etc/environment <<<"DNRP_OFFLINE=1"
put /etc/sudoers.d/vagrant <<<$'Defaults env_file=/etc/environment\nvagrant ALL=(ALL) NOPASSWD: ALL'
put /etc/systemd/network/dhcp.network <<<$'[Match]\nName=en*\n[Network]\nDHCP=ipv4\n[DHCPv4]\nClientIdentifier=mac'
systemctl --quiet --root root enable systemd-networkd
put /home/vagrant/.ssh/authorized_keys <"$(dpkg -L vagrant | grep /vagrant.pub$)"
for folder in ${DNRP_TOPOLOGY_PATH:+${DNRP_TOPOLOGY_PATH//:/ }} "$(eval echo "~${SUDO_USER:-}")/.cache/dnrp/topologies"; do
  [ ! -f "$folder/att-154.txt" ] || put /home/vagrant/.cache/dnrp/topologies/att-154.txt <"$folder/att-154.txt"
done
chroot root chown -R vagrant: /home/vagrant
# Like a cloud image, the box is busy with an apt of its own when it is first provisioned.
put /etc/rc.local <<'END'
#!/bin/sh
echo 1 >/sys/devices/system/cpu/cpu1/online
[ -e /vagrant ] || python3 -c '
import fcntl, os, time
locks = [open(path, "w") for path in ("/var/lib/apt/lists/lock", "/var/lib/dpkg/lock-frontend")]
for lock in locks:
    fcntl.lockf(lock, fcntl.LOCK_EX)
while os.system("grep -qs scripts/[s]etup.sh /proc/*/cmdline"):
    time.sleep(3)
time.sleep(30)' &
END
chmod +x root/etc/rc.local

rm -rf box && mkdir box
mke2fs -q -t ext4 -d root box/raw 8G
qemu-img convert -O qcow2 box/raw box/box.img
cp root/boot/vmlinuz-* box/vmlinuz
cp root/boot/initrd.img-* box/initrd
echo '{"provider": "libvirt", "format": "qcow2", "virtual_size": 8}' >box/metadata.json
cat >box/Vagrantfile <<'END'
Vagrant.configure("2") do |config|
  config.vm.boot_timeout = 1200
  config.vm.provider "libvirt" do |machine|
    machine.driver = "qemu"
    machine.cpu_mode = "custom"
    machine.cpu_model = "Nehalem" # NumPy needs its instructions
    machine.management_network_mode = "none"
    machine.kernel = File.join(__dir__, "vmlinuz")
    machine.initrd = File.join(__dir__, "initrd")
    # On a busy host, the guest gets no address unless it boots with one processor and waits patiently.
    machine.cmd_line = "root=/dev/vda rw mitigations=off maxcpus=1 nowatchdog cryptomgr.notests " \
      "systemd.default_timeout_start_sec=900 systemd.service_watchdogs=0"
  end
end
END
tar -cf debian.box -C box metadata.json Vagrantfile box.img vmlinuz initrd
rm -r box
echo "$wanted" >stamp
