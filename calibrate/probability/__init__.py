"""Distributions as maps of a standard normal variable, and their correlation."""
