from spatial_csma.slotted.report import links  # MOVED-ATTR

content_of = lambda one: links.content_of([one])  # MOVED-ATTR  # noqa
