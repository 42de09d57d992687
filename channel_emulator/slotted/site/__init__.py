"""The site as links see it, on top of `Paths`. Everything above asks only `base.Site`."""
