"""Running those networks: here, on every processor, or on a cluster."""
