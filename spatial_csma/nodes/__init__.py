"""The experimenter's side of the air of nodes. `air` describes it to the rest."""
