"""What every format shares: a file's text, its rows, its header, and the values in its cells."""
