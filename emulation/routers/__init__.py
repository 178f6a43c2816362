"""What runs on the nodes. interface.py is all that the rest of the testbed knows of it."""
