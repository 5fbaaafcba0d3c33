"""Continuous beams: their influence lines, and the worst that moving loads do to them."""
