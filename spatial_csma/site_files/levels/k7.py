"""K7 connectivity traces: a line of JSON, then a table of RSSI and PDR by time and channel."""

from channel_emulator.site.measurements import Measurements
from spatial_csma.site_files.levels import bursts, table, titles
from spatial_csma.site_files.tables.source import Likeness, Source

KIND = "a K7 connectivity trace"
_COLUMNS = "datetime,src,dst,channel,mean_rssi,pdr,tx_count"


def recognises(source: Source) -> Likeness:
    """The JSON holds nothing that the rows do not, so it may be lost or damaged."""
    first, _, rest = source.head.lstrip().partition("\n")
    if first.startswith("{") and rest.lstrip().startswith("datetime"):
        return Likeness.CERTAIN
    if source.is_workbook or "mean_rssi" in source.head:
        header = titles.header_of(source)
        if header and {"datetime", "mean_rssi", "pdr"} <= set(header.titles):
            return Likeness.CERTAIN
    return Likeness.NONE


def read(source: Source) -> Measurements:
    if not (header := titles.header_of(source)):
        raise source.error(2, f"expected the columns {_COLUMNS}")
    unused = ("txcount", "transactionid")
    heard = table.read_below(source, header, unused=unused, skip_unnamed=True)
    return bursts.with_unheard(heard, source)
