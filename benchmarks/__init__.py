"""Each figure of docs/performance.md, measured beside its yardstick in the same run."""
