"""What is checked after every step: convergence, loops, routes and trees."""
