"""The radio media of other simulators, from their own files."""
