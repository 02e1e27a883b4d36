"""The default method: a plan of attempts with the others."""
