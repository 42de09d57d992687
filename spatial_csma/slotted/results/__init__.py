"""What a run of links measures and stores."""
