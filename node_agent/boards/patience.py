from node_agent.boards.process import GiveUp as GiveUp  # MOVED  # noqa
from node_agent.boards.process import TICK_S as TICK_S  # MOVED  # noqa
from node_agent.boards.process import AnswerTimeout as Patience  # MOVED  # noqa
from node_agent.boards.process import explain_hang as explain_hang  # MOVED  # noqa
from node_agent.boards.process import is_stall as is_stall  # MOVED  # noqa
