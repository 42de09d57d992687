"""What the faults of both airs share. Their effects are in each air's own `faults`."""
