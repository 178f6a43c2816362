"""Capture files, and the traffic columns worked out from them."""
