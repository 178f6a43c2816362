"""The shell on a running Mininet network, and the views that it shares with `dnrp show`."""
