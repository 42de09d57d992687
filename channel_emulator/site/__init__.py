"""Where the links are, as far as the air cares. Everything above asks only `base.Site`."""
