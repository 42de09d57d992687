"""What is particular to the report of nodes."""

from functools import partial

from spatial_csma.nodes.report.run import NodeReport
from spatial_csma.report.assembly import assemble

content_of = partial(assemble, NodeReport)
