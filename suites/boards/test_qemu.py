import math
import random
import re
import signal
import subprocess
from pathlib import Path

import pytest

from air_interface.slotted.control import Question
from air_interface.slotted.messages import Asked, Welcome
from channel_emulator.slotted.knowledge import MessageBuilder
from node_agent.agent.responder import Responder
from spatial_csma import InputError, RunError, load_result, load_scenario, run
from spatial_csma.launch.children import Children
from spatial_csma.running import summarise
from spatial_csma.runtimes.qemu.images import images_for
from spatial_csma.runtimes.qemu.machines import Machines
from spatial_csma.slotted.chip import chip_for
from spatial_csma.slotted.conformance.checklist import ANSWER_RULES, transcript
from tests.support.brokers import tool
from tests.support.c_macs import EVERYTHING, REAL_AIR, STARTER, c_file
from tests.support.commands import ENDLESS, error_line, wait_for_slots
from tests.support.simulation import TRIANGLE, fault, layout_file, scenario_of

TWO_HOP = {"mac.access": "two-hop", "slots": 20}


def in_qemu(**keys):
    return summarise(scenario_of(TRIANGLE, **{"slots": 5} | keys), "qemu")


def callbacks_of(summary):
    (mac,) = summary["firmware"]["macs"]
    return {callback["name"]: callback for callback in mac["callbacks"]}


@pytest.mark.parametrize(
    "faults", [[], [fault("crash", ["1"], at=20, until=45)]], ids=["", "crash"]
)
def test_one_c_mac_has_one_digest_in_process_as_processes_and_in_qemu(faults):
    scenario = scenario_of(TRIANGLE, slots=100, mac__policy=f"{EVERYTHING}.c", fault=faults)
    python = load_scenario(scenario, {"mac.policy": f"{EVERYTHING}.py:Everything"})
    digests = {run(scenario, runtime=r).summary["digest"] for r in ("inproc", "processes", "qemu")}
    assert digests == {summarise(python)["digest"]}


@pytest.mark.report
def test_paper_as_15_machines_with_no_network(cli):
    finished = cli.run("run", "--runtime=qemu", "--slots=150", "--out=out")
    summary = load_result("out").summary
    assert summary["digest"] == summarise(scenario_of(slots=150))["digest"]
    assert "warning" not in finished.stderr
    for text in (finished.stdout, Path("out/report.html").read_text()):
        assert "B of flash" in text
        assert "after_objections" in text


def test_built_in_macs_side_by_side_on_the_real_air():
    agents = [{"links": [0], "policy": "aloha", "access": 0.3}, {"links": [1], "policy": STARTER}]
    keys = {
        "slots": 100,
        "mac__policy": "sensing",
        "agent": agents,
        "traffic__rate": 0.5,
        **REAL_AIR,
    }
    summary = in_qemu(**keys)
    assert summary["digest"] == summarise(scenario_of(TRIANGLE, **keys))["digest"]
    assert [mac["policy"] for mac in summary["firmware"]["macs"]] == [
        "aloha",
        "my_mac.c",
        "sensing",
    ]


def test_the_whole_agent_fits_32_kb_of_flash_and_8_kb_of_ram_with_32_neighbours():
    """The links that count are numbered above 255, which makes for the longest welcome."""
    far = [(100.0 * n, 100.0) for n in range(256)]
    crowd = [(n % 6 / 3, n // 6 / 3) for n in range(33)]
    scenario = scenario_of(
        slots=400,
        layout__file=layout_file(far + crowd),
        traffic__rate=[0.0] * 256 + [0.5] * 33,
        mac__activation_cost="auto",
        mac__access=0.05,
        channel__control="faded",
    )
    welcome = MessageBuilder(scenario.world).welcome(1, 288)
    assert len(welcome.neighbours) == 32
    exchanges = transcript(scenario, 288) + transcript(load_scenario(scenario, TWO_HOP), 288)
    (image,) = images_for(chip := chip_for(scenario), ()).values()
    with Children() as children:
        machines = Machines(chip, {"spatial-csma": image}, children, lambda: False)
        for request, response in ((e.request, e.response) for e in exchanges):
            if isinstance(request, Welcome):
                responder = Responder(machines)
            assert not ANSWER_RULES.first_difference(response, responder.handle(request))
        everyone = tuple(Question(near.link, "WEIGHTS") for near in welcome.neighbours)
        assert len(responder.handle(Asked(2**40, everyone)).answers) == 32
    meter = machines.meters["spatial-csma"]
    names = {image.functions[address] for address, _ in meter.callbacks}
    assert names >= {"setup", "control_slot", "after_backoff", "update", "answer"}
    flash, static = image.size()
    print(f"flash {flash}, RAM {static} + {meter.stack_bytes} of stack")
    assert 20_000 < flash <= 32 * 1024
    assert 6000 < static + meter.stack_bytes <= 8 * 1024


def test_a_boards_build_has_no_heap(firmware):
    symbols = subprocess.check_output([tool("arm-none-eabi-nm"), firmware()], text=True)
    assert "serial_take" in symbols
    assert not re.search("malloc|sbrk", symbols)


def test_instructions_and_stack_are_counted_and_an_overrun_is_warned_of():
    def measured(nops, array, **keys):
        body = f'volatile char room[{array}]; room[0] = 1; __asm__(".rept {nops}; nop; .endr");'
        return in_qemu(mac__policy=c_file(body + " (void)room[0];"), **keys)

    small, large = measured(10, 200), measured(30_010, 1200)
    before, after = (callbacks_of(summary)["control_slot"] for summary in (small, large))
    assert after["most_instructions"] - before["most_instructions"] == pytest.approx(30_000, abs=2)
    assert 10 < before["most_instructions"] < 40
    assert (before["stack_bytes"], after["stack_bytes"]) == pytest.approx((200, 1200), abs=16)
    assert after["calls"] == 15

    def overruns(summary):
        return [w["message"] for w in summary["warnings"] if w["kind"] == "overrun"]

    assert re.match(r"mine.c: control_slot took .* 469 us at 64 MHz .* 320 us", *overruns(large))
    assert not overruns(small)
    assert not overruns(measured(30_010, 1200, firmware__clock_mhz=100))


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("*(volatile int *)0 = 1;", "a hard fault at mine.c:4, in control_slot"),
        (
            "self->count = 7 / self->count + 100 / (int)radio_link(radio);",
            "division by zero at mine.c:4",
        ),
        ("volatile char room[40000]; room[0] = 1; (void)room[0];", "the stack overflowed"),
        ("assert(self->count);", r"assertion failed \(.*self->count.*mine.c"),
        ("for (;;) continue;", "did not answer within 4 s"),
    ],
)
def test_a_fault_names_link_slot_and_line(body, said):
    mine = c_file(f"if (radio_slot(radio) == 3) {{ {body} }}", before="#include <assert.h>")
    with pytest.raises(RunError, match=f"link '0', slot 3: mine.c .*{said}"):
        run(scenario_of(TRIANGLE, mac__policy=mine, timing__timeout_s=2), runtime="qemu", out="out")
    assert load_result("out").summary["slots"] == 3


def test_all_notes_are_recorded():
    body = 'char name[] = "a long name for note 0"; for (; name[21] < 56; name[21]++) '
    mine = c_file(body + "radio_note(radio, name, name[21] - 48);")
    notes = in_qemu(mac__policy=mine, record_notes=True)["notes"]
    assert notes == {f"a long name for note {n}": n for n in range(8)}


def test_printf_works_and_the_heap_is_pointed_out(capsys):
    body = 'printf("%d: %.2f\\n", (int)radio_link(radio), 0.25);'
    summary = in_qemu(mac__policy=c_file(body, before="#include <stdio.h>"))
    assert capsys.readouterr().out.count("2: 0.25\n") == 5
    assert "heap" in [warning["kind"] for warning in summary["warnings"]]


def test_a_limit_names_the_key_that_raises_it():
    send = 'radio_send(radio, .kind = "A", .at = i, .values = zeros, .value_count = 64);'
    mine = c_file(f"double zeros[64] = {{0}}; for (int i = 0; i < 2; i++) {send}")
    with pytest.raises(RunError, match=r"MAC_RESPONSE_BYTES = 672; raise firmware\.response_bytes"):
        in_qemu(mac__policy=mine)
    assert in_qemu(mac__policy=mine, firmware__response_bytes=1400)["slots"] == 5
    with pytest.raises(RunError, match=r"start-up: .* raise firmware\.request_bytes"):
        in_qemu(firmware__request_bytes=256)
    with pytest.raises(RunError, match=r"number of neighbours .* raise firmware\.max_neighbours"):
        in_qemu(firmware__max_neighbours=1)


def test_what_it_cannot_run_is_refused_by_name(monkeypatch):
    with pytest.raises(InputError, match="runs C, and the policy 'greedy' is in Python"):
        in_qemu(mac__policy="greedy")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="needs qemu-system-arm, which is not found"):
        in_qemu()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_qemu_outlives_the_run(cli, number):
    launcher = cli.start("run", "--runtime=qemu", ENDLESS, "--set=layout.links=3", "--out=out")
    wait_for_slots("out")
    machines = cli.processes("qemu-system-arm")
    assert len(machines) == 3
    assert not any(machine.net_connections("inet") for machine in machines)
    launcher.send_signal(number)
    finished = cli.finish(launcher)
    if number == signal.SIGINT:
        assert "stopped by Ctrl-C" in error_line(finished, 1)


def test_newlibs_maths_differs_from_ours_in_the_last_bit_only():
    answer = """
        #include <math.h>
        static void answer(mac_state *self, mac_radio *radio, const mac_question *question) {
            double x = mac_value(question->values, 0);
            radio_reply(radio, (double[]){log(x), exp(x), pow(x, 2.5)}, 3);
        }"""
    scenario = scenario_of(
        TRIANGLE, mac__policy=c_file("", before=answer, define=".answer = answer")
    )
    chip = chip_for(scenario)
    draws, differing = random.Random(1), [0, 0, 0]
    with Children() as children:
        responder = Responder(
            Machines(chip, images_for(chip, scenario.policy_files), children, lambda: False)
        )
        responder.handle(MessageBuilder(scenario.world).welcome(1, 0))
        for seq in range(2, 102):
            inputs = [draws.uniform(0.01, 10) for _ in range(20)]
            questions = tuple(Question(1, "X", (x,)) for x in inputs)
            for x, theirs in zip(
                inputs, responder.handle(Asked(seq, questions)).answers, strict=True
            ):
                for n, ours in enumerate((math.log(x), math.exp(x), x**2.5)):
                    assert abs(theirs[n] - ours) <= math.ulp(ours)
                    differing[n] += theirs[n] != ours
    print("of 2,000 inputs to log, exp and pow, these differ:", differing)
    assert any(differing)
