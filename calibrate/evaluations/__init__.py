"""The values of g that a run takes: counted, never repeated, and kept between runs."""
