"""What `conform` asks of an agent of links: runs, and scenes that runs seldom reach."""
