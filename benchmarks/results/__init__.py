"""Remakes the simulated tables and figures of docs/results.md. Run it with scripts/results.sh."""
