"""Files that say where links or nodes are."""
