"""Warnings about a valid scenario that hold on both airs.

A user's policy is judged by its source text, so that loading a scenario runs none of it.
"""

import ast
import difflib
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import filterfalse

from node_agent.agent.policy_files import File, files_of, parsed
from node_agent.agent.references import is_c, is_firmware
from spatial_csma.scenario.policies import is_file, sources_of
from spatial_csma.scenario.schema import CBuild, Settings, numbered

Rule = tuple[object, str, str]
"""A condition, the keys that have no effect while it is true, and the reason."""
MEASURED = "the gains are measured"
_NEEDS = {
    "layout.speed layout.pause_s": "layout.mobility = 'random-waypoint'",
    "channel.rician_k": "channel.fading = 'rician'",
    "channel.nakagami_m": "channel.fading = 'nakagami'",
    "channel.follow_time": "channel.measurements",
}
"""Keys, and what must be set for them to have an effect. Each air has a further such table."""

_QUOTED = re.compile(r"""(?=["']([^"'\n]{1,100})["'])""")
# Python that takes all settings at once, or computes a name, could read any param.
_READS_ANY = re.compile(
    r"""\*\*[\w.]*settings|settings\.(items|keys|values)\(|\bin [\w.]*settings\s*[:\]})]"""
    r"""|settings(\[|\.get\()\s*(?!["'][^"']*["']\s*[\],)])|\w\([\w.]*settings\)"""
)

_UNREPEATABLE_PYTHON = re.compile(
    r"(random|secrets|numpy\.random)\.\w+|os\.(urandom|getrandom|getpid|times)|uuid\.uuid[14]"
    r"|time\.((time|monotonic|perf_counter|process_time|thread_time|clock_gettime)(_ns)?"
    r"|localtime|gmtime|ctime)|datetime\.(datetime|date)\.(now|utcnow|today)"
)
# These generators are repeatable if they are given a seed.
_SEEDABLE = re.compile(r"random\.Random|numpy\.random\.(default_rng|[A-Z]\w+)")
_UNREPEATABLE_C = re.compile(
    rb"(?<![\w.>])(rand|random|[dlm]rand48|arc4random|getrandom|time|clock|clock_gettime"
    rb"|gettimeofday|timespec_get)\s*\("
)
_C_COMMENT_OR_TEXT = re.compile(rb'//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"', re.S)


def idle_keys_by(
    settings: Settings, needs: Mapping[str, str], rules: Iterable[Rule]
) -> dict[str, str]:
    """The keys that have no effect, each with the reason. `needs` and `rules` are the air's own."""

    def is_met(condition: str) -> bool:
        key, _, word = condition.partition(" = ")
        return repr(settings.value_of(key)) == word if word else bool(settings.value_of(key))

    unmet = [
        (not any(map(is_met, need.split(" or "))), keys, f"it needs {need}")
        for keys, need in {**needs, **_NEEDS}.items()
    ]
    idle = {key: why for holds, keys, why in (*unmet, *rules) if holds for key in keys.split()}
    return {key: why for key, why in idle.items() if getattr(settings, key.partition(".")[0])}


def shared_advice(
    settings: Settings, idle: Mapping[str, str], policy_files: Sequence[str]
) -> Iterator[str]:
    idle = {key: reason for key, reason in idle.items() if _is_chosen(settings, key)}
    for key, fault in numbered("fault", settings.fault).items():
        if fault.kind == "surge" and (
            settings.traffic.file or settings.traffic.model == "saturated"
        ):
            idle[key] = "a surge needs traffic that has a rate"
    for key in ("sources", "include", "defines"):
        if getattr(settings.firmware, key) and not any(map(is_c, policy_files)):
            idle[f"firmware.{key}"] = "it needs a MAC in C"
    yield from (f"{key} has no effect: {reason}" for key, reason in idle.items())
    for name, file in files_of(filterfalse(is_firmware, policy_files)).items():
        uses = _unrepeatable_python(file) if file.path.suffix == ".py" else _unrepeatable_c(file)
        if first := min(uses, default=None):
            yield (
                f"{name}, line {first[0]}, uses {first[1]}, so the digest can differ from run to "
                "run and between runtimes; take random numbers and time from the radio"
            )


def _is_chosen(settings: Settings, key: str) -> bool:
    """A stored scenario spells out every default, so a key counts only if its value differs."""
    if ".params." in key:
        return True
    table_name, _, name = key.partition(".")
    table = getattr(settings, table_name)
    default = type(table).model_fields[name].get_default(call_default_factory=True)
    usual = settings.preset_defaults.get(key, default)
    return name in table.model_fields_set and getattr(table, name) != usual


def unread_params(
    key: str,
    params: Collection[str],
    policies: Iterable[str],
    build: CBuild,
    built_in: Mapping[str, Iterable[str]],
) -> dict[str, str]:
    """The params of the table `key` that none of `policies` names, each with the reason.

    `built_in` has the params of the policies that a user's file may derive from.
    """
    names: set[str] = set()
    for policy in policies if params else ():
        text = b"\n".join(sources_of(policy, build)).decode(errors="replace")
        if not (policy in built_in or is_file(policy)) or _READS_ANY.search(text):
            return {}
        bases = (each for name, each in built_in.items() if name.lower() in text.lower())
        names.update(built_in.get(policy, ()), _QUOTED.findall(text), *bases)
    unread = {}
    for param in filterfalse(names.__contains__, params):
        nearest = difflib.get_close_matches(param, sorted(names), n=1)
        hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
        unread[f"{key}.params.{param}"] = f"no policy reads it{hint}"
    return unread


def _unrepeatable_python(file: File) -> Iterator[tuple[int, str]]:
    """The lines that draw their own random numbers or read the clock, with the name they call."""
    nodes, origins = list(ast.walk(parsed(file.code))), dict[str, str]()
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                name = alias.name if alias.asname else alias.name.partition(".")[0]
                origins[alias.asname or name] = prefix + name
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        called, attributes = call.func, ""
        while isinstance(called, ast.Attribute):
            attributes, called = f".{called.attr}{attributes}", called.value
        name = origins.get(getattr(called, "id", ""), "") + attributes
        is_seeded = (call.args or call.keywords) and _SEEDABLE.fullmatch(name)
        if _UNREPEATABLE_PYTHON.fullmatch(name) and not is_seeded:
            yield call.lineno, name


def _unrepeatable_c(file: File) -> Iterator[tuple[int, str]]:
    code = _C_COMMENT_OR_TEXT.sub(lambda found: b"\n" * found[0].count(b"\n"), file.code)
    for call in _UNREPEATABLE_C.finditer(code):
        if not re.search(rb"\bstatic\b[^;(=]*\b%s\s*\(" % call[1], code):  # not the user's own
            yield code.count(b"\n", 0, call.start()) + 1, f"{call[1].decode()}()"
