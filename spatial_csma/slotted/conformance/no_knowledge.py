"""The scenes for an agent that announces `no-knowledge`, in the order in which they come."""

from air_interface.slotted.no_knowledge import bare_welcome
from spatial_csma.slotted.conformance.faded_control import any_frame
from spatial_csma.slotted.conformance.stage import Scene

NO_KNOWLEDGE_SCENES = (
    Scene("a bare welcome", welcome=bare_welcome),
    Scene("any frames from unknown links", welcome=bare_welcome, frame=any_frame),
    Scene("request numbers that jump", welcome=bare_welcome, seq_jump_each_slot=2**31 + 2**14),
    Scene("a bare welcome and little traffic", welcome=bare_welcome, light_traffic=True),
)
