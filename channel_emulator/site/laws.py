from channel_emulator.site.medium import Share as Share  # MOVED  # noqa
from channel_emulator.site.medium import Metres as Metres  # MOVED  # noqa
from channel_emulator.site.medium import Level as Level  # MOVED  # noqa
from channel_emulator.site.medium import Fixed as Fixed  # MOVED  # noqa
from channel_emulator.site.medium import Disc as Disc  # MOVED  # noqa
from channel_emulator.site.medium import Logistic as Logistic  # MOVED  # noqa
from channel_emulator.site.medium import Law as Law  # MOVED  # noqa
