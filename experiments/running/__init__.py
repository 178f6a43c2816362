"""Running those networks: here, on every core, or on a cluster."""
