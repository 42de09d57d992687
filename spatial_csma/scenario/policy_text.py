"""The settings that a user's policy can read, going by its text, so that none of it has to run."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping

from node_agent.agent.policy_files import files_of
from spatial_csma.scenario.policies import is_file, references_to
from spatial_csma.scenario.schema import CBuild

_QUOTED = re.compile(r"""(?=["']([^"'\n]{1,100})["'])""")
# Python that takes the settings whole, or puts a name together, could read any.
_READS_ANY = re.compile(
    r"""\*\*[\w.]*settings|settings\.(items|keys|values)\(|\bin [\w.]*settings\s*[:\]})]"""
    r"""|settings(\[|\.get\()\s*(?!["'][^"']*["']\s*[\],)])|\w\([\w.]*settings\)"""
)


def names_in(policy: str, build: CBuild, inherited: Mapping[str, Iterable[str]]) -> set[str] | None:
    """None if it could read any. `inherited` has the settings of each name that it may mention."""
    if not is_file(policy):
        return None
    files = files_of(references_to([policy], build)).values()
    text = "\n".join(file.code.decode(errors="replace") for file in files)
    if _READS_ANY.search(text):
        return None
    mentioned = (names for name, names in inherited.items() if name.lower() in text.lower())
    return set(_QUOTED.findall(text)).union(*mentioned)


def why_unread(param: str, names: Collection[str]) -> str:
    nearest = difflib.get_close_matches(param, sorted(names), n=1)
    return "no policy reads it" + (f"; did you mean {nearest[0]!r}?" if nearest else "")
