"""A test script, with Cooja's macros turned into plain JavaScript. Every line keeps its number."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import quickjs

from air_interface.errors import InputError
from spatial_csma.cooja.simulation import inline_script
from spatial_csma.site_files.layouts import cooja
from spatial_csma.site_files.tables.source import Source

_DEFAULT_TIMEOUT_MS = 20 * 60 * 1000
_COMMENT_OR_LITERAL = re.compile(
    r"""(?P<comment> //[^\n]* | /\*.*?\*/ )
    | "(?:\\.|[^"\\\n])*" | '(?:\\.|[^'\\\n])*' | `(?:\\.|[^`\\])*`
    | (?: (?<=[(,=:\[!&|?{};]) | (?<=return) ) \s* /(?![/*]) (?:\\.|\[[^]\n]*]|[^/\\\n[])+ /""",
    re.VERBOSE | re.DOTALL,
)
_CALL = re.compile(r"(?<![\w$.])(TIMEOUT|(?:YIELD_THEN_)?WAIT_UNTIL|while|for)\s*\(")
_THROW = re.compile(r"(?<![\w$.])throw(?![\w$]|\s*:)")
_FRAME = re.compile(r"<input>:(\d+)")


class Script(NamedTuple):
    name: str
    body: str
    on_timeout: str
    timeout_us: int

    @property
    def last_line(self) -> int:
        return self.body.count("\n") + 1

    def place_in(self, stack: str) -> str:
        """The innermost line of the script in a JavaScript stack. Our own code has later lines."""
        lines = (line for line in map(int, _FRAME.findall(stack)) if line < self.last_line)
        return next((f"{self.name}, line {line}" for line in lines), self.name)


def parse_script(data: bytes, path: str, warnings: list[str]) -> Script:
    source, name = Source(data, path, warnings), Path(path).name
    text, first_line = inline_script(source) if cooja.recognises(source) else (source.text, 1)
    script = translate("\n" * (first_line - 1) + text.replace("\r", ""), name)
    for code in (script.body, script.on_timeout):
        try:
            quickjs.Context().compile(code)
        except quickjs.JSException as error:
            message, _, stack = str(error).partition("\n")
            if (place := script.place_in(stack)) == name:
                message = "the script ends with a brace or a comment still open"
            raise InputError(f"{place}: {message}") from None
    return script


def translate(text: str, name: str) -> Script:
    # Macros and loops are sought in a copy whose comments and literals are blanked out.
    bare = _COMMENT_OR_LITERAL.sub(lambda m: (" " if m["comment"] else "`") * len(m[0]), text)
    pieces, timeouts = list(text), list[tuple[int, str]]()
    for throw in _THROW.finditer(bare):
        pieces[throw.end() - 1] += " __throwing(), "
    for call in reversed(list(_CALL.finditer(bare))):  # so inner ones come first
        start, inside, word = call.start(), call.end(), call[1]
        lines_before = "\n" * text.count("\n", 0, inside)
        place = f"{name}, line {len(lines_before) + 1}"
        *semicolons, end = (*_semicolons_and_end(bare, inside, place),)
        if word == "TIMEOUT":
            if not (time := re.compile(r"\s*([0-9]{1,12})\s*(,|(?=\)))").match(bare, inside)):
                raise InputError(f"{place}: TIMEOUT takes its milliseconds as a plain number")
            if timeouts:
                raise InputError(f"{place}: a script may have only one TIMEOUT")
            lines_before = "\n" * text.count("\n", 0, time.end())
            timeouts.append((int(time[1]), lines_before + "".join(pieces[time.end() : end])))
            pieces[start : end + 1] = ("\n" * (each == "\n") for each in text[start : end + 1])
            pieces[start] = ";"
        elif word == "while":
            pieces[inside - 1] += "__turn(), "
        elif word == "for" and len(semicolons) == 2:
            has_condition = bool(bare[semicolons[0] + 1 : semicolons[1]].strip())
            pieces[semicolons[0]] += "__turn()" + ", " * has_condition
        elif word != "for":
            loop = "while (__turn(), !" if word == "WAIT_UNTIL" else "while (YIELD(), !"
            pieces[start : start + len(word)] = [loop, *[""] * (len(word) - 1)]
            pieces[end] += ") { YIELD(); }" if word == "WAIT_UNTIL" else ") {}"
    timeout_ms, on_timeout = timeouts[0] if timeouts else (_DEFAULT_TIMEOUT_MS, "")
    body, on_timeout = (f"(function () {{{each}\n}})" for each in ("".join(pieces), on_timeout))
    return Script(name, body, on_timeout, 1000 * timeout_ms)


def _semicolons_and_end(bare: str, start: int, place: str) -> Iterator[int]:
    """Where the parenthesis that was opened before `start` has semicolons, and where it ends."""
    depth = 1
    for mark in re.compile(r"[(){};]").finditer(bare, start):
        depth += (mark[0] in "({") - (mark[0] in ")}")
        if depth == 0 or (depth == 1 and mark[0] == ";"):
            yield mark.start()
        if depth == 0:
            return
    raise InputError(f"{place}: a parenthesis is never closed")
