"""The live page: a web server beside the run, and the two objects that they share."""
