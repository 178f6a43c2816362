"""From parameters and scenario files to the networks that a run consists of."""
