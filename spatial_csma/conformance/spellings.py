from spatial_csma.conformance.transcripts import plain  # MOVED  # noqa
from spatial_csma.conformance.transcripts import with_defaults  # MOVED  # noqa
