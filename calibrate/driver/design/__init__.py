"""From a format's factors, or from a target, to designs."""
