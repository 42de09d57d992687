"""What a link and the slotted air share."""
