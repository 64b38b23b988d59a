"""The compiled form of mobile networks."""
