"""The agent of any air: its process, and the programs that it may run."""
