"""Programs that run outside Python, behind a stream of bytes, and how those in C are built."""
