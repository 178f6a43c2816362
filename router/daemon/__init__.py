"""The router as a process: sockets, netlink and a clock around `router.engine`."""
