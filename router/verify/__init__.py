"""An exhaustive search of message interleavings, on the router's own DNRP state machine."""
