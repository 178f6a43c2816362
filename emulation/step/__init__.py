"""The first two parts of a step: injecting its events, and waiting until the network has settled."""
