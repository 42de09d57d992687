"""A stand-in for OTNS, OpenThread's network simulator, on the public `Network`."""
