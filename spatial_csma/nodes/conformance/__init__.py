"""What `conform` asks of a node."""
