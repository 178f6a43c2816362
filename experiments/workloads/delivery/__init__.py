"""The delivery experiment: Interests flow across a link while it fails and recovers."""
