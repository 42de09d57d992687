"""Files beside a policy."""

import shutil
import sys
from pathlib import Path

import pytest

from node_agent.agent.policy_files import files_of
from spatial_csma import InputError, RunError, load_result, run
from spatial_csma.running import summarise
from tests.support.helped import helped_policy, write
from tests.support.reports import settings_that_differ
from tests.support.simulation import TRIANGLE, scenario_of


def digest_of(policy):
    return summarise(scenario_of(TRIANGLE, slots=40, mac__policy=policy))["digest"]


def test_only_what_is_imported_counts_and_nothing_is_run():
    policy = helped_policy()
    write(
        {
            "site/random.py": "",
            "site/unused.py": "",
            "site/rules/rule.py": "raise SystemExit\nfrom . import odds",
        }
    )
    assert set(files_of([policy])) == {"mac.py", "lately.py", "rules/rule.py", "rules/odds.py"}


def test_an_edit_counts_at_once_and_a_stored_run_stands_alone():
    first = run(scenario_of(TRIANGLE, slots=40, mac__policy=helped_policy()), runtime="inproc")
    second = run(scenario_of(TRIANGLE, slots=40, mac__policy=helped_policy(0.9)), runtime="inproc")
    assert first.summary["digest"] != second.summary["digest"]
    assert list(settings_that_differ([first, second])) == ["policy file rules/odds.py"]
    shutil.rmtree("site")
    again = run(load_result(first.path).scenario, runtime="processes")
    assert again.summary["digest"] == first.summary["digest"]


def test_helpers_beside_the_users_script_follow_the_policy_and_installed_ones_win(monkeypatch):
    before = digest_of(helped_policy())
    shutil.copytree("site", "old")
    monkeypatch.syspath_prepend("site")
    assert digest_of(helped_policy(0.9)) != before
    assert digest_of("old/mac.py:Helped") == before
    write(
        {
            "old/lately.py": "import iniconfig\nhalf = len(iniconfig.__all__)",
            "old/iniconfig.py": "",
        }
    )
    monkeypatch.delitem(sys.modules, "iniconfig", raising=False)
    assert digest_of("old/mac.py:Helped") == before


def test_a_mistake_in_a_helper_names_its_line():
    policy = helped_policy()
    write({"site/lately.py": "\nhalf = 1 / 0"})
    with pytest.raises(RunError, match=r"slot 0: ZeroDivisionError.*lately.py, line 2"):
        digest_of(policy)
    write({"site/rules/odds.py": "\n\nODDS = ("})
    with pytest.raises(InputError, match=r"odds.py, line 3"):
        digest_of(policy)


def test_two_helpers_of_one_name_are_refused():
    mine = helped_policy()
    shutil.copytree("site", "other")
    Path("other/mac.py").rename("other/second.py")
    agents = [{"links": [0], "policy": "other/second.py:Helped"}]
    with pytest.raises(InputError, match="two policy files are called"):
        scenario_of(TRIANGLE, mac__policy=mine, agent=agents)


def test_copies_of_includes_stay_within_the_folder():
    write({"a/m.c": '#include "b/x.h"\n # include "mac.h"\n#include "../out.h"\n#include <y.h>'})
    write({"a/b/x.h": '#include "../y.h"\n#include "x.h"', "a/y.h": "", "a/mac.h": "", "out.h": ""})
    assert set(files_of(["a/m.c"])) == {"m.c", "b/x.h", "y.h", "_parent/out.h"}
