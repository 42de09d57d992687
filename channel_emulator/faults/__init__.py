"""When faults are in force. What they do is for each air to say, in its own `faults`."""
