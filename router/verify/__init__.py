"""An exhaustive search of message interleavings, on DNRP's state machine or on any routing protocol."""
