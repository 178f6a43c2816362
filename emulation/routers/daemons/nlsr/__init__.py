"""The real NLSR, with an NFD beside it on each node. Both come from the user's PATH."""
