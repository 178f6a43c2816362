"""One router. It knows nothing of Mininet or topologies; only `router.daemon` does I/O."""
