"""What a network is and what can happen to it: events, the true state of the world, and links."""
