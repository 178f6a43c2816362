"""The record of a network: its capture, its journals and its timeline, on one clock."""
