"""Turn stored runs into a folder from which anyone can redraw and rerun them."""
