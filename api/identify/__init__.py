"""Finding out, from its answers alone, how a subject is called and what it computes."""
