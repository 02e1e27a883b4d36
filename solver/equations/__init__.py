"""The kinds of equation, one class each, and how an equation is posed to the methods."""
