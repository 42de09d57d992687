"""What a node and the air of nodes share: messages, frames, packets and the rules for calls."""
