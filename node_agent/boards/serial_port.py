from node_agent.boards.bridge import BoardResetError as BoardResetError  # MOVED  # noqa
from node_agent.boards.bridge import SerialBoard as SerialBoard  # MOVED  # noqa
