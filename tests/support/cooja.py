"""Cooja simulations of our own small motes, with a Makefile that builds as Contiki-NG's does."""

import shutil
from pathlib import Path
from xml.sax.saxutils import escape

from tests.support.stacks import SOURCES

MAKEFILE = """\
BUILD_DIR_BOARD = build/cooja
%.cooja: %.c
\tmkdir -p $(BUILD_DIR_BOARD)
\t$(CC) -shared -fPIC -DBEACON=$(BEACON) $< -o $(LIBNAME)
\techo $@ $(UNINHERITED) >> ../builds.log
clean:
\trm -rf build
"""
BUILD = "$(MAKE) clean\n  $(MAKE) -j$(CPUS) talker.cooja BEACON={}"
KIND = "org.contikios.cooja.contikimote.ContikiMoteType"


def write_code(folder="tree"):
    code = Path(folder, "code")
    code.mkdir(parents=True, exist_ok=True)
    shutil.copy(SOURCES / "talker.c", code)
    (code / "Makefile").write_text(MAKEFILE)


def mote(name, x, more=""):
    return f"""<mote>{more}
<interface_config>org.contikios.cooja.interfaces.Position<pos x="{x}" y="0"/></interface_config>
<interface_config>org.contikios.cooja.contikimote.interfaces.ContikiMoteID<id>{name}</id>
</interface_config></mote>"""


def simulation(script, beacons=((1, 0),), listeners=((2, 30), (3, 90))):
    """Mote 2 hears the beacon, and mote 3 does not. The script begins on line 3."""
    types = "".join(
        f"""<motetype>{KIND}<description>{description}</description>
<source>[CONFIG_DIR]/code/talker.c</source><commands>{BUILD.format(int(description == "Beacon"))}
</commands>{"".join(mote(*each) for each in motes)}</motetype>\n"""
        for description, motes in (("Listener", listeners), ("Beacon", beacons))
    )
    plugin = f"<script>{escape(script)}</script>" if script is not None else ""
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<simconf><plugin>org.contikios.cooja.plugins.ScriptRunner<plugin_config>
{plugin}</plugin_config></plugin>
<simulation><randomseed>42</randomseed><motedelay_us>100000</motedelay_us>
<radiomedium>org.contikios.cooja.radiomediums.UDGM<transmitting_range>50</transmitting_range>
<interference_range>50</interference_range></radiomedium>
{types}</simulation></simconf>"""


def write_test(script, name="test.csc", folder="tree", edit=lambda text: text, **motes):
    write_code(folder)
    path = Path(folder, name)
    path.write_text(edit(simulation(script, **motes)))
    return path


def builds(folder="tree"):
    return Path(folder, "builds.log").read_text().splitlines()
