"""Files that say how nodes move."""
