"""A scenario of nodes: its keys, its site, its routes, and advice on them."""
