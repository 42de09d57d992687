"""Users' code that draws its own random numbers or reads the clock, found by reading it."""

import ast
import re
from collections.abc import Iterable, Iterator
from itertools import filterfalse

from node_agent.agent.policy_files import File, files_of, parsed
from node_agent.agent.references import is_firmware

_PYTHON = re.compile(
    r"(random|secrets|numpy\.random)\.\w+|os\.(urandom|getrandom|getpid|times)|uuid\.uuid[14]"
    r"|time\.((time|monotonic|perf_counter|process_time|thread_time|clock_gettime)(_ns)?"
    r"|localtime|gmtime|ctime)|datetime\.(datetime|date)\.(now|utcnow|today)"
)
_WHOLLY = ("random", "numpy.random", "secrets", "time")
# Given a seed, these make a generator of the caller's own.
_SEEDABLE = re.compile(r"random\.Random|numpy\.random\.(default_rng|[A-Z]\w+)")
_C = re.compile(
    rb"(?<![\w.>])(rand|random|[dlm]rand48|arc4random|getrandom|time|clock|clock_gettime"
    rb"|gettimeofday|timespec_get)\s*\("
)
_C_COMMENT_OR_TEXT = re.compile(rb'//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"', re.S)


def unrepeatable_notes(references: Iterable[str]) -> Iterator[str]:
    for name, file in files_of(filterfalse(is_firmware, references)).items():
        uses = _in_python(file) if file.path.suffix == ".py" else _in_c(file)
        if first := min(uses, default=None):
            yield (
                f"{name}, line {first[0]}, uses {first[1]}, so the digest can differ from run to "
                "run and between runtimes; take random numbers and time from the radio"
            )


def _in_python(file: File) -> Iterator[tuple[int, str]]:
    nodes = list(ast.walk(parsed(file.code)))
    imported = dict(pair for node in nodes for pair in _imported(node))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    unseeded = {call.func for call in calls if not (call.args or call.keywords)}
    for node in nodes:
        if isinstance(node, ast.Name | ast.Attribute):
            name = _full_name(node, imported)
            if _PYTHON.fullmatch(name) and (node in unseeded or not _SEEDABLE.fullmatch(name)):
                yield node.lineno, name
        elif isinstance(node, ast.ImportFrom) and node.module in _WHOLLY:
            yield from ((node.lineno, node.module) for alias in node.names if alias.name == "*")


def _imported(node: ast.AST) -> Iterator[tuple[str, str]]:
    """Each name that the statement binds, and what it stands for."""
    if isinstance(node, ast.Import):
        for alias in node.names:
            top = alias.name.partition(".")[0]
            yield (alias.asname, alias.name) if alias.asname else (top, top)
    elif isinstance(node, ast.ImportFrom) and not node.level:
        for alias in node.names:
            yield alias.asname or alias.name, f"{node.module}.{alias.name}"


def _full_name(node: ast.expr, imported: dict[str, str]) -> str:
    parts = []
    while isinstance(node, ast.Attribute):
        parts.append(node.attr)
        node = node.value
    if not (isinstance(node, ast.Name) and node.id in imported):
        return ""
    return ".".join([imported[node.id], *reversed(parts)])


def _in_c(file: File) -> Iterator[tuple[int, str]]:
    code = _C_COMMENT_OR_TEXT.sub(lambda found: b"\n" * found[0].count(b"\n"), file.code)
    for call in _C.finditer(code):
        if not re.search(rb"\bstatic\b[^;(=]*\b%s\s*\(" % call[1], code):  # the user's own
            yield code.count(b"\n", 0, call.start()) + 1, f"{call[1].decode()}()"
