"""The grammar of specs and ranges, and finding, loading and fingerprinting anyone's code. All of it is private."""
