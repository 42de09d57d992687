"""The quick suite: make test."""
