from pathlib import Path

from tests.support.commands import ROOT

MACS = ROOT / "firmware/macs"
IN_C = {
    name: str(MACS / f"{name.replace('-', '_')}.c") for name in ("spatial-csma", "aloha", "sensing")
}
EVERYTHING = ROOT / "suites/firmware/macs/everything"
STARTER = str(ROOT / "spatial_csma/starters/my_mac.c")
REAL_AIR = {
    "channel__control": "faded",
    "channel__knowledge": "none",
    "channel__shadowing_db": 8,
    "channel__snr_db": 40,
    "channel__interference": "all",
}


def c_file(body, *, before="", define="", name="mine.c"):
    """A MAC whose control_slot has this body, which is on line 4."""
    Path(name).write_text(
        '#include "mac.h"\n'
        "struct mac_state { int count; };\n"
        f"{before}\n"
        f"static void control_slot(mac_state *self, mac_radio *radio) {{ {body} }}\n"
        f"MAC_DEFINE(.control_slot = control_slot, .mini_slots = 4{define and ', '}{define});\n"
    )
    return name
