"""The built-in experiments, each of which generates scenarios."""
