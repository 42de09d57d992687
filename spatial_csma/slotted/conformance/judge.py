from spatial_csma.slotted.conformance.checklist import ANSWER_RULES as LEEWAY  # MOVED  # noqa
