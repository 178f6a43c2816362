"""The delivery experiment: Interests flow across a link or a router while it fails and recovers."""
