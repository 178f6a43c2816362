"""An NDN forwarder on top of either routing protocol. It does no I/O and reads no clock."""
