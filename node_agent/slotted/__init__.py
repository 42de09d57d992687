"""One link: its queue, its radio and its policies."""
