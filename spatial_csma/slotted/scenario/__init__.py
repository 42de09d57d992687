"""A scenario of links: its keys, its site, and advice on both."""
