"""What a slot costs on each kind of site, against path loss between the same links."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measures import Figures, run
from spatial_csma import load_scenario

# With these, path loss gives about the neighbours of `paper`.
_RADIO = {"radio.noise_dbm": -200, "radio.neighbour_dbm": -55.1}


def sites() -> Figures:
    radio = [f"--set={key}={value}" for key, value in _RADIO.items()]
    with tempfile.TemporaryDirectory() as folder:
        measured = [*radio, *_paper_as_measured(Path(folder))]
        for runtime, slots in (("inproc", 8000), ("kernel", 400_000)):
            common = [f"--runtime={runtime}", f"--slots={slots}"]
            geometric, same = run(*common, *radio), run(*common, *measured)
            if geometric.digest != same.digest:
                sys.exit("the measured copy of a site gave another digest")
            yield (
                f"{runtime}: time per slot, measured / geometric",
                geometric.rate / same.rate,
                "at most 1.2",
            )
    for links, slots in ((15, 4000), (200, 400)):
        common = ["--runtime=inproc", f"--slots={slots}", f"--set=layout.links={links}"]
        walking = ["--set=layout.mobility=random-waypoint", "--set=timing.slot_ms=10"]
        still, moving = run(*common), run(*common, *walking)
        yield f"{links} links: time per slot, moving / still", still.rate / moving.rate, "at most 3"


def _paper_as_measured(folder: Path) -> list[str]:
    site = load_scenario("paper", _RADIO).world.site
    receivers, senders = np.divmod(np.arange(site.links**2), site.links)
    levels = site.budget.decibels(site.mean_gains(receivers, senders))
    rows = (f"t{t},r{r},{level}\n" for t, r, level in zip(senders, receivers, levels, strict=True))
    (folder / "rssi.csv").write_text("src,dst,rssi\n" + "".join(rows))
    (folder / "links.csv").write_text(
        "tx,rx\n" + "".join(f"t{i},r{i}\n" for i in range(site.links))
    )
    return [
        f"--set=channel.measurements={folder}/rssi.csv",
        f"--set=layout.file={folder}/links.csv",
        "--set=channel.interference=close-in",
    ]
