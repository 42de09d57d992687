from node_agent.boards.child import Board as Board  # MOVED  # noqa
from node_agent.boards.child import BoardProgram as BoardProgram  # MOVED  # noqa
