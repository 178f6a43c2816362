"""The Mininet back end: namespaces, veth pairs, router processes and the capture sockets."""
