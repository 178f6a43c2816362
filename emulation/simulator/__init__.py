"""Simulated wires, under a virtual clock."""
