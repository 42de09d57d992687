"""The experimenter's side of the slotted air. `air` describes it to the rest."""
