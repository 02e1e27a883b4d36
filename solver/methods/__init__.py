"""The algorithms, behind the protocol in `method.py`."""
