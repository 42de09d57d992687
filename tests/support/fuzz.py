"""Coverage-guided fuzzing of the readers of untrusted bytes. It needs `pip install atheris`.

python -m tests.support.fuzz layout|measurements|motion|messages CORPUS_FOLDER -max_total_time=120
"""

import contextlib
import sys
from pathlib import Path

import atheris

from air_interface.slotted.messages import MESSAGES
from tests.support.simulation import TWO_LINKS

with atheris.instrument_imports(
    include=["spatial_csma", "air_interface", "node_agent", "channel_emulator"]
):
    from air_interface import codec
    from air_interface.errors import InputError
    from air_interface.joining import Join, Request
    from channel_emulator.lockstep.dispatcher import Dispatcher
    from node_agent.agent.responder import Responder
    from node_agent.catalogue import Catalogue
    from spatial_csma.site_files.layout_file import format_layout, parse_layout
    from tests.support import site_formats
    from tests.support.protocol_page import EXAMPLES


def layout(data):
    try:
        first = parse_layout(data, "fuzz", []).layout
    except InputError:
        return
    again = parse_layout(format_layout(first).encode(), "stored", []).layout
    assert (again.ids, again.positions.tolist()) == (first.ids, first.positions.tolist())


def messages(data):
    board = Dispatcher(TWO_LINKS, MESSAGES, lambda _address, payload: MESSAGES.decode_down(payload))
    board.receive("seated", codec.encode(Join(1)))
    board.begin({0: EXAMPLES[1]})
    for address in ("seated", "stranger"):
        board.receive(address, data)
    with contextlib.suppress(codec.MalformedMessageError):
        message = MESSAGES.decode_down(data)
        if isinstance(message, Request):
            node = Responder(Catalogue())
            node.handle(EXAMPLES[0])
            if response := node.handle(message):
                codec.encode(response)


SEEDS = {
    layout: [
        b"id,x,y\na,1,2\nb,3,4\n",
        b'# t\nX (m);Y;z;rate\n1,5;2;"3";0\n',
        b"x y rx_x rx_y\n1 2 3 4",
    ],
    site_formats.check_measurements: [text.encode() for text in site_formats.MEASURED.values()],
    site_formats.check_motion: [text.encode() for text in site_formats.MOVING.values()],
    messages: [codec.encode(example) for example in EXAMPLES],
}

if __name__ == "__main__":
    target = {
        "layout": layout,
        "measurements": site_formats.check_measurements,
        "motion": site_formats.check_motion,
        "messages": messages,
    }[sys.argv.pop(1)]
    corpus = Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(SEEDS[target]):
        (corpus / f"seed-{number}").write_bytes(seed)
    atheris.Setup(sys.argv, target)
    atheris.Fuzz()
