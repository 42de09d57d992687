"""What the live page shows of links, and what a click does to them."""
