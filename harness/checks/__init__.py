"""Checks of a strategy or a space, for its author."""
