"""A X + X B* + C F* = 0, as the corner of a Lyapunov equation."""
