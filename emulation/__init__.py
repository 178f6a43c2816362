"""A running network, on Mininet or simulated: events, the capture, and the route and loop checks."""
