"""What a run of links stores beside its summary."""
