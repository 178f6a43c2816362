"""NDN traffic in a running network: producers, flows and strategies, and what they measure."""
