"""What is possible on a layout: success probabilities, capacity, and the central optimum."""
