"""Real routing daemons as routers: what they share, and one adapter for each."""
