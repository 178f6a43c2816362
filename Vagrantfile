# vagrant up && vagrant ssh, then: cd /vagrant && sudo python experiments/link_failure.py
# scripts/fetch.sh brings the results out. docs/install.md has the details.
require "digest"

# Ubuntu 22.04 for VirtualBox on amd64, straight from its makers and so from no registry.
default_box = "https://cloud-images.ubuntu.com/jammy/current/jammy-server-cloudimg-amd64-vagrant.box"
box = ENV.fetch("DNRP_BOX", "").empty? ? default_box : ENV["DNRP_BOX"]

# Vagrant's own flags hold --delete, which would remove whatever was made in the VM. With these, a file
# that is newer in the VM stays, and any file that is replaced is kept in .replaced/.
rsync_flags = %w[--archive --compress --copy-links --update --backup]
# The guest works out the time, because `vagrant rsync` reuses the settings of the last `up`.
guest_rsync = "sudo rsync --backup-dir=.replaced/$(date +%Y%m%d-%H%M%S)"
not_copied = %w[.git/ .venv/ /runs/ /from-vm/ *.egg-info/ __pycache__/ .*_cache/ *.box]

Vagrant.configure("2") do |config|
  if box.include?("://") || box.end_with?(".box") || File.file?(box)
    # Vagrant keeps boxes by name, so each source needs a name of its own.
    config.vm.box = "dnrp-#{Digest::SHA256.hexdigest(box)[0, 8]}"
    config.vm.box_url = box
  else
    config.vm.box = box
  end
  config.vm.box_check_update = false
  config.vm.hostname = "dnrp"

  # A copy, not a mount: the host's .venv would not run in the guest, and every provider can do it.
  config.vm.synced_folder ".", "/vagrant", type: "rsync",
    rsync__args: rsync_flags, rsync__rsync_path: guest_rsync, rsync__exclude: not_copied

  %w[virtualbox libvirt].each do |provider|
    config.vm.provider provider do |machine|
      machine.cpus = 2
      machine.memory = 4096
    end
  end

  # A copy from Windows may have lost the permission to execute, or gained carriage returns.
  config.vm.provision "shell", inline: <<~'SHELL'
    set -e
    cd /vagrant
    grep -l "$(printf '\r')" scripts/*.sh | xargs -r sed -i 's/\r$//'
    chmod +x scripts/*.sh
    scripts/setup.sh --python
  SHELL
end
