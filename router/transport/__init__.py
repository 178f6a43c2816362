"""Reliable, ordered messages between two neighbours, over frames that may be lost or reordered."""
