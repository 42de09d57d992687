"""What the live page shows of nodes, and what a click does to them."""
