"""The churn experiment: hours of random events, at given rates."""
