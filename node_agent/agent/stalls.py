from node_agent.agent.watchdog import describe_call as describe_call  # MOVED  # noqa
from node_agent.agent.watchdog import StallDetector as Lookout  # MOVED  # noqa
from node_agent.agent.watchdog import Watchdog as Sentry  # MOVED  # noqa
