"""The main figures of a run of nodes."""

from spatial_csma.air import Summary
from spatial_csma.nodes.results.wording import describe_share, lost_frames, percent
from spatial_csma.results.headlines import Headline, Lines


def of_packets(summary: Summary) -> Lines:
    delay, ratio = summary["delay_ms"], summary["delivery_ratio"]
    born, lost = summary["generated"], sum(summary["dropped"].values())
    return {
        "Delivered": [Headline("Delivered (%)", percent(ratio), "", describe_share(ratio))],
        "Packets": [
            Headline("Packets born", born, ",", "{} born"),
            Headline("Arrived", summary["delivered"], ",", " = {} arrived"),
            Headline("Lost", lost, ",", " + {} lost"),
            Headline("Under way", summary["queued"], ",", " + {} under way at the end"),
        ],
        "Delay": [
            Headline("Mean delay (ms)", delay["mean"], ",.1f", "mean {} ms"),
            Headline("Median delay (ms)", delay["p50"], ",.1f", ", median {} ms"),
            Headline("p95 delay (ms)", delay["p95"], ",.1f", ", 95th percentile {} ms"),
            Headline("Mean hops", summary["mean_hops"], ".2f", "; {} hops"),
        ],
    }


def of_radios(summary: Summary) -> Lines:
    def lost(key: str) -> int:
        return sum(lost_frames(summary[key]).values())

    most_on = max((row["duty_cycle"] or 0 for row in summary["per_node"]), default=0)
    on = percent(summary["duty_cycle"])
    return {
        "Radio on": [
            Headline("Radio on (%)", on, ".2f", "{}% of the time for the mean node"),
            Headline("Most on (%)", on and percent(most_on), ".2f", ", {}% at most"),
        ],
        "Energy": [
            Headline("mJ per node", summary["energy_mj"], ",.1f", "{} mJ per node"),
            Headline(
                "mJ per packet",
                summary["mj_per_packet"],
                ",.3f",
                "; the network spent {} mJ per delivered packet",
            ),
        ],
        "Frames": [
            Headline("Frames sent", summary["frames_sent"], ",", "{} sent"),
            Headline("Frames lost", lost("frames"), ",", ", {} lost"),
            Headline("ACKs sent", summary["acks_sent"], ",", "; ACKs: {} sent"),
            Headline("ACKs lost", lost("acks"), ",", ", {} lost"),
        ],
    }
