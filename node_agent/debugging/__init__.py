"""`--debug-link`: one link's MAC runs in a process of its own, which waits for a debugger."""
