"""Scenarios for property tests."""

from hypothesis import strategies as st

pick = st.sampled_from


def scenario_keys(policies, fadings=("rayleigh", "rician", "none")):
    return st.fixed_dictionaries(
        {
            "seed": st.integers(0, 2**63 - 1),
            "layout.links": pick([1, 2, 5, 9, 20]),
            "layout.density": pick([0.03, 0.1, 0.5]),
            "channel.interference": pick(["all", "close-in"]),
            "channel.fading": pick(fadings),
            "channel.shadowing_db": pick([0, 6]),
            "channel.snr_db": pick([None, 22]),
            "traffic.model": pick(["bernoulli", "poisson", "bursty", "periodic", "saturated"]),
            "layout.wrap": st.booleans(),
            "traffic.rate": pick([0.6, 0.2, 0.9]),
            "traffic.buffer": pick([None, 3, 40]),
            "mac.policy": pick(policies),
            "mac.updates": pick(["parallel", "single"]),
            "mac.weight": pick(["log", "loglog", "log1p"]),
            "mac.window": pick([16, 2, 40]),
            "mac.access": pick(["two-hop", 1.0, 0.4]),
            "mac.activation_cost": pick([0, "auto", 0.7]),
        }
    )
