"""Figures of real radios. docs/air.md gives the source of each."""

RADIOS = {
    "802.15.4": {
        "tx_power_dbm": 0.0,
        "noise_dbm": -100.0,
        "neighbour_dbm": -95.0,
        "busy_dbm": -95.0,
        "frequency_mhz": 2405.0,
        "bit_rate": 250_000.0,
        "payload_bytes": 100,
        "header_us": (6 + 9 + 2) * 32.0,
        "ack_us": (6 + 5) * 32.0,
        "guard_us": 192.0,
        "control_header_us": (6 + 2) * 32.0,
        "sending_mw": 57.42,
        "listening_mw": 62.0,
    },
    "802.11a": {
        "tx_power_dbm": 16.0,
        "noise_dbm": -94.0,
        "neighbour_dbm": -82.0,
        "busy_dbm": -82.0,
        "frequency_mhz": 5180.0,
        "bit_rate": 6e6,
        "payload_bytes": 1000,
        "header_us": 16 + 4 + (16 + 6 + 8 * 28) / 6,
        "ack_us": 44.0,
        "guard_us": 16.0,
        "control_header_us": 16 + 4 + (16 + 6 + 8 * 2) / 6,
        "sending_mw": 1140.0,
        "listening_mw": 940.0,
    },
}
THRESHOLDS_DB = {"802.15.4": 3.0, "802.11a": 4.0}
