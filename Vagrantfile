# vagrant up && vagrant ssh, then: cd /vagrant && sudo python experiments/link_failure.py
Vagrant.configure("2") do |config|
  config.vm.box = "bento/debian-12"
  config.vm.hostname = "dnrp"

  # The bento box has no libvirt build; Debian's own has.
  config.vm.provider "libvirt" do |_, override|
    override.vm.box = "debian/bookworm64"
  end

  # A copy, not a mount: the host's .venv would not run in the guest, and every provider can do it.
  config.vm.synced_folder ".", "/vagrant", type: "rsync",
    rsync__exclude: [".git/", ".venv/", "runs/", "*.egg-info/"]

  %w[virtualbox libvirt].each do |provider|
    config.vm.provider provider do |machine|
      machine.cpus = 2
      machine.memory = 4096
    end
  end

  config.vm.provision "shell", inline: <<~SHELL
    set -e
    /vagrant/scripts/setup.sh
    apt-get install -y -qq python-is-python3
  SHELL
end
