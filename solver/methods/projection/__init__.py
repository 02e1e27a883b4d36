"""Projection on a growing space, with a strategy that modifies the projected equation."""
