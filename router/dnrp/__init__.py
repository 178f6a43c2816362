"""DNRP: the state machine for one prefix, the table of all prefixes, and the tree to all anchors."""
