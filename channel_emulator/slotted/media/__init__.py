"""Who hears which control frame, one medium to a file."""
