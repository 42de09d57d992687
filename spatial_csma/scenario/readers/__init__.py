"""One file for each format that a site comes in."""
