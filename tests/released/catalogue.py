"""The pinned scenarios of all releases."""

from spatial_csma import load_scenario
from tests.released import later_scenarios, scenarios
from tests.support.released import FIRST, SECOND, pinned

BY_RELEASE = {FIRST: scenarios.SCENARIOS, SECOND: later_scenarios.SCENARIOS}
SCENARIOS = {name: row for rows in BY_RELEASE.values() for name, row in rows.items()}


def scenario_named(name):
    return load_scenario(*SCENARIOS[name])


def pinned_digests():
    return {name: row for commit in BY_RELEASE for name, row in pinned(commit, "digests").items()}
