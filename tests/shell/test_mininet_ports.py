"""Commands from a Mininet tutorial, typed at the prompt."""

import pytest

from tests.shell.driver import running


@pytest.mark.mininet
def test_a_switchs_first_port_leads_to_its_host(tmp_path):
    with running("shell", "--topology", "linear,3", "--prefixes", 2, "--out", tmp_path) as shell:
        assert shell("s1 ip link set s1-eth1 down").startswith("link s1 h1 down (by hand): ")
        assert "s1-eth1" in shell("py s1.intfs[1].name")
        assert "`crash ROUTER` stops a router" in shell("switch s2 stop")
        shell.interrupt()
