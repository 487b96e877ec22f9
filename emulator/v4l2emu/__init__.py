"""A Video4Linux2 capture card in software."""
