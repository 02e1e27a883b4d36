"""The asv suites (`suites.py`), and scripts to run as `python -m benchmarks.NAME`."""
