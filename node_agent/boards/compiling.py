"""Compile a MAC with the firmware kit. Results are cached by all that went into them."""

import atexit
import contextlib
import fcntl
import functools
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from air_interface.errors import InputError
from air_interface.wording import one_line
from node_agent.agent.c_builds import PARENT, Build, build_of, for_compiler
from node_agent.agent.policy_files import NODE_HEADER, files_of, header_of
from node_agent.agent.references import SLASHES, wire_name

_FROM_A_WHEEL = Path(__file__).parents[2] / "spatial_csma_firmware"
FIRMWARE = _FROM_A_WHEEL if _FROM_A_WHEEL.is_dir() else _FROM_A_WHEEL.with_name("firmware")

# Fused multiply-adds and the sign of a plain char would differ from one machine to the next.
_PORTABLE = ("-ffp-contract=off", "-fsigned-char")
_FLAGS = ("-std=gnu11", "-g", *_PORTABLE, "-Wall", "-Wextra", "-Wno-unused-parameter")
_FATAL_WARNINGS = ("implicit-function-declaration", "incompatible-pointer-types", "int-conversion")
_ONE_OBJECT = ("-r", "-nostdlib")
# An image fills this as it is built, or each of its containers would compile the kit.
_PREBUILT = Path(sys.prefix, "share", "spatial-csma", "builds")
_KIT_FOR_NODES = ("framing.c", "pack.c", "serial.c", "unpack.c", "utf8.c")
_KEPT_BUILDS = 200
_SHOWN_LINES = 40


@dataclass(frozen=True)
class Source:
    name: str
    """The value of `mac.policy` that selects this MAC."""
    path: Path
    code: bytes
    included: Mapping[str, bytes]
    """The MAC's other files, by the names of their copies."""
    build: Build

    @functools.cached_property
    def is_node(self) -> bool:
        return header_of([self.code, *self.included.values()]) == NODE_HEADER


def source_of(reference: str, name: str | None = None) -> Source:
    files = files_of([reference])
    own = files.pop(wire_name(reference))
    included = {place: file.code for place, file in files.items()}
    return Source(name or wire_name(reference), *own, included, build_of(reference))


@dataclass(frozen=True)
class Target:
    compiler: tuple[str, ...]
    if_missing: str
    """The advice to give if the compiler is not found."""
    port: str
    flags: tuple[str, ...]
    link_flags: tuple[str, ...] = ()
    replaced: tuple[str, ...] = ()
    """The kit's files that the port does without."""
    headers: Mapping[str, bytes] = field(default_factory=dict)
    """Headers that are generated for the port."""


def host_compiler() -> tuple[str, ...]:
    if chosen := os.environ.get("CC", "").strip():
        with contextlib.suppress(ValueError):
            return tuple(shlex.split(chosen))
        return (chosen,)
    return (next(filter(shutil.which, ("cc", "gcc", "clang")), "cc"),)


def build(source: Source, target: Target, for_debugger: bool = False, alone: bool = False) -> Path:
    """Build the program, or with `alone` just the MAC's object file. Errors are shown in full."""
    if (found := shutil.which(target.compiler[0])) is None:
        missing = f"needs the C compiler {target.compiler[0]!r}, which is not found"
        raise InputError(f"{source.name} {missing}; {target.if_missing}")
    compiler = Path(found).absolute()
    command = [str(compiler), *target.compiler[1:], *_FLAGS, *target.flags, f"-I{FIRMWARE / 'kit'}"]
    command += ["-DMAC_NODES", f"-I{FIRMWARE / 'nodes'}"] * source.is_node
    files, stat = _files_of_kit(source, target), compiler.stat()
    tools = repr((stat.st_size, stat.st_mtime_ns, [file.read_bytes() for file in files]))
    # The kit takes ten times as long as a MAC, so an edit does not compile it again.
    own = [str(file) for file in files if file.suffix == ".c"]
    kit = _build_cached(
        "the firmware kit", [*command, "-w", "-I.", *_ONE_OBJECT, *own], target.headers, tools
    )

    # Copies are compiled, so that nothing can count that the cache has not seen.
    others, folders, defines = source.build
    copies = for_compiler({source.path.name: source.code, **source.included}, folders)
    compiled = {source.path.name: source.path, **others}
    for name, path in compiled.items() if for_debugger else ():
        # Breakpoints are set in the user's own file.
        copies[name] = f"#line 1 {_literal(str(path.absolute()))}\n".encode() + copies[name]
    command += [f"-Werror={name}" for name in _FATAL_WARNINGS]
    command += ["-Wmissing-prototypes", *["-O0"] * for_debugger]
    command += [f"-D{name}={value}" for name, value in defines.items()]
    command += [f"-DMAC_NAME={_literal(source.name)}"]
    command += [name if name[0].isalnum() else f"./{name}" for name in compiled]
    # Other compilers link their unwinder, which finds a crash's line, without being asked.
    unwinder = ["-lunwind"] * any("zig" in Path(word).name for word in target.compiler)
    command += _ONE_OBJECT if alone else [str(kit), *target.link_flags, "-lm", *unwinder]
    return _build_cached(source.name, command, copies, tools)


def _files_of_kit(source: Source, target: Target) -> list[Path]:
    files = sorted((FIRMWARE / "kit").iterdir())
    if source.is_node:
        files = [file for file in files if file.suffix != ".c" or file.name in _KIT_FOR_NODES]
        files += sorted((FIRMWARE / "nodes").iterdir())
    files += sorted((FIRMWARE / "ports" / target.port).iterdir())
    return [file for file in files if file.name not in target.replaced]


def _literal(text: str) -> str:
    return '"' + "".join(f"\\{byte:03o}" for byte in os.fsencode(text)) + '"'


def _build_cached(
    what: str, command: Sequence[str], files: Mapping[str, bytes], tools: str
) -> Path:
    key = hashlib.sha256(ascii((command, files, tools)).encode()).hexdigest()[:24]
    # Some compilers tell an object file only by its suffix.
    suffix = ".o" if _ONE_OBJECT[0] in command else ""
    if (prebuilt := _PREBUILT / key / f"built{suffix}").is_file():
        return prebuilt
    folder = cache_folder() / key
    product, unfinished = folder / f"built{suffix}", f"unfinished{suffix}"
    with contextlib.suppress(OSError):
        os.utime(folder)
        if product.exists():  # without the lock, which another run's compiler may hold
            return product
    try:
        cache_folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        with (cache_folder() / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # a fleet of agents then compiles once
            if not product.exists():
                prune_cache()
                folder.mkdir(exist_ok=True)
                for name, content in files.items():
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).write_bytes(content)
                _compile(what, [*command, "-o", unfinished], folder)
                (folder / unfinished).rename(product)
            folder.touch()
    except OSError as error:
        raise InputError(f"cannot compile {what} in {cache_folder()}: {error.strerror}") from None
    return product


def _compile(what: str, command: Sequence[str], folder: Path) -> None:
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    output = done.stdout.decode(errors="replace").replace(f"{folder}/", "")
    lines = re.sub(rf"\b{PARENT}/", "../", output).splitlines()
    if any(re.search(r"undefined.*the_mac|^ *._the_mac", line) for line in lines):
        first = "setup" if "-DMAC_NODES" in command else "control_slot"
        raise InputError(f"{what} defines no MAC; end it with MAC_DEFINE(.{first} = ...);")
    if any("missing-prototypes" in line for line in lines):
        lines.insert(0, f"{what}: make functions static, or one can replace the C library's own")
    shown = "".join(f"{one_line(line.expandtabs())}\n" for line in lines[:_SHOWN_LINES])
    (folder / "said").write_text(shown, encoding="utf-8")
    if done.returncode:
        sys.stderr.write(shown)
        causes = (line for line in lines if re.search("error|undefined|multiple definition", line))
        cause = next(causes, f"{command[0]} exited with code {done.returncode}")
        raise InputError(f"{what} does not compile: {cause.strip()[:300]}{_advice(cause, output)}")


def _advice(cause: str, output: str) -> str:
    if re.search("undefined (reference|symbol)", cause, re.I):
        return "; if another C file has it, list that under firmware.sources"
    if not re.search("No such file|file not found", cause):
        return ""
    if re.search(r"# *(include|define) +\w", output):
        return '; name your own files in #include "...", not by a macro'
    if re.search(r'# *include *"[^"]*\\', output):
        return f"; {SLASHES}"
    return "; if it is in another folder, list that under firmware.include"


@functools.cache
def cache_folder() -> Path:
    with contextlib.suppress(OSError, RuntimeError):  # as in a container, with no home to write to
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute()
        folder = home / "spatial-csma" / "builds"
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        if os.access(folder, os.W_OK):
            return folder
    folder = Path(tempfile.mkdtemp(prefix="spatial-csma-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def prune_cache() -> None:
    builds = sorted(
        filter(Path.is_dir, cache_folder().iterdir()), key=lambda path: path.stat().st_mtime
    )
    for old in builds[:-_KEPT_BUILDS]:
        shutil.rmtree(old, ignore_errors=True)
