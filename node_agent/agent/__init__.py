"""The parts of an agent that know no air: users' files, the responder and the watchdog."""
