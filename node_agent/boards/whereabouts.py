from node_agent.boards.backtraces import REPORT as REPORT  # MOVED  # noqa
from node_agent.boards.backtraces import SEARCH_S as SEARCH_S  # MOVED  # noqa
from node_agent.boards.backtraces import Executable as Executable  # MOVED  # noqa
from node_agent.boards.backtraces import find_stall as find_stall  # MOVED  # noqa
from node_agent.boards.backtraces import place_of_crash as place_of_crash  # MOVED  # noqa
