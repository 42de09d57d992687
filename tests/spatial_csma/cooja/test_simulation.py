"""What is read from a .csc file, and refused before anything is built."""

import re
from pathlib import Path

import pytest

from air_interface.errors import InputError
from spatial_csma import load_scenario
from spatial_csma.cooja.simulation import Simulation
from tests.support.cooja import KIND, mote, write_test


def read(path, contiki=None):
    return Simulation(path.absolute(), contiki, [])


def test_an_old_file_lists_its_motes_after_their_types():
    def as_of_old(text):
        text = re.sub(r"<description>(\w+)", r"<identifier>\1</identifier>\g<0>", text)
        kinds = ((7, "Beacon"), (5, "Listener"), (6, "Beacon"))
        motes = (mote(x, x, f"<motetype_identifier>{of}</motetype_identifier>") for x, of in kinds)
        text = text.replace("</simulation>", "".join(motes) + "</simulation>")
        return text.replace("org.contikios", "se.sics").replace("source>", "contikiapp>")

    types = read(write_test("", edit=as_of_old, beacons=(), listeners=())).mote_types()
    assert [(each.description, each.ids) for each in types] == [
        ("Listener", ["5"]),
        ("Beacon", ["7", "6"]),
    ]


def test_contiki_dir_is_the_checkout_around_the_file_unless_it_is_named():
    path = write_test("", edit=lambda text: text.replace("[CONFIG_DIR]", "[CONTIKI_DIR]/tree"))
    with pytest.raises(InputError, match=r"line 7: .*--set test\.contiki=FOLDER"):
        read(path).mote_types()
    code = Path("tree/code").resolve()
    assert read(path, str(Path.cwd())).mote_types()[0].recipe.folder == code
    Path("Makefile.include").touch()
    assert read(path).mote_types()[0].recipe.folder == code


@pytest.mark.parametrize(("text", "seed"), [("7", 7), ("generated", 1), ("-1", 2**63 - 1)])
def test_the_seed(text, seed):
    assert read(write_test("", edit=lambda old: old.replace(">42<", f">{text}<"))).seed(1) == seed


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        (KIND, "org.contikios.cooja.mspmote.SkyMoteType", "line 7: .*'SkyMoteType'.*MSP430"),
        (">42<", ">4.2<", "line 4: '4.2' is no whole number"),
        ("<id>1<", "<id>0<", "a mote's id is '0'; must be 1 to 65534"),
        ("commands>", "notes>", "line 7: a mote type needs"),
        ("/code/", "/kode/", "line 7: the source's folder .*kode does not exist"),
        ("</simulation>", f"{mote(9, 9)}</simulation>", "mote 9 names no <motetype>"),
        ("<script>", "<script/><script>", "several scripts"),
        ("script>", "notes>", "no test script; .* give --duration"),
        ("<script></script>", "<scriptfile>no.js</scriptfile>", "cannot read .*tree/no.js"),
        ("<script>", "<!-- <script> -->\n<script>\n)", "test.csc, line 5: SyntaxError"),
        ("simulation>", "other>", "no Cooja simulation"),
    ],
)
def test_a_file_that_cannot_run_is_refused_with_the_place(old, new, problem):
    with pytest.raises(InputError, match=problem):
        load_scenario(write_test("", edit=lambda text: text.replace(old, new)))
    assert not Path("tree/code/build").exists()


def test_as_a_layout_it_runs_no_command_and_no_script():
    path = write_test("log.testFailed();")
    scenario = load_scenario({"nodes": {"file": path}})
    assert (scenario.link_ids, scenario.is_test) == (("2", "3", "1"), False)
    with pytest.raises(InputError, match=re.escape("test.file is built as a scenario is first")):
        load_scenario(scenario, {"test.file": path})
    assert not Path("tree/code/build").exists()
