"""The air: clock, geometry, fading, ACKs and traffic. It knows no MAC. Internal."""
