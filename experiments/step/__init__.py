"""One step of a saved run: loading it, simulating it again, and explaining what it cost."""
