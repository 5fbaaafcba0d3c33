"""Design loads: the standards' traffic, the user's own vehicle, and dead load."""
