"""One time simulation with the full model."""
