"""The manual's links, the paths that it names, and the code's mentions of it lead somewhere."""

import re
from collections import Counter
from functools import cache

import pytest

from tests.support.commands import ROOT

FOLDERS = (
    *("air_interface", "channel_emulator", "node_agent", "spatial_csma", "firmware"),
    *("benchmarks", "docs", "examples", "suites", "tests", ".ci"),
)
FILES = [
    path
    for path in (*ROOT.iterdir(), *(path for name in FOLDERS for path in (ROOT / name).rglob("*")))
    if path.is_file() and not {"build", "__pycache__"} & set(path.relative_to(ROOT).parts)
]
PAGES = sorted(path for path in FILES if path.suffix == ".md")


def without_code_blocks(text):
    return re.sub(r"^```.*?^```", "", text, flags=re.S | re.M)


@cache
def anchors(page):
    """As GitHub makes them: a repeated heading gets -1, -2 and so on."""
    titles = re.findall(r"^#+ (.*)", without_code_blocks(page.read_text()), re.M)
    slugs = Counter(re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles)
    return {f"{slug}-{n}" if n else slug for slug, count in slugs.items() for n in range(count)}


def resolves(link, page):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


def dead_ends(page):
    text = page.read_text()
    links = re.findall(r"\]\((?!https?:)([^)\s]+)\)", without_code_blocks(text))
    paths = re.findall(rf"(?<![\w/.-])(?:{'|'.join(map(re.escape, FOLDERS))})/[\w./*-]*", text)
    modules = re.findall(r"python -m ((?:benchmarks|tests)[\w.]+)", text)
    paths = [path.rstrip("./") for path in paths if "/build" not in path]
    paths += [module.replace(".", "/") + ".py" for module in modules]
    return [link for link in links if not resolves(link, page)] + [
        path for path in paths if not any(ROOT.glob(path))
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_paths_lead_somewhere(page):
    assert dead_ends(page) == []


def test_each_kind_of_dead_end_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `b`?\n[1](#a-b) [2](#c) [3](gone.md) `tests/gone.py` python -m benchmarks.gone"
    )
    assert dead_ends(page) == ["#c", "gone.md", "tests/gone.py", "benchmarks/gone.py"]


def test_the_code_names_only_pages_that_exist():
    mentions = {
        (str(path.relative_to(ROOT)), link.decode())
        for path in FILES
        for link in re.findall(rb"(?<![\w/])docs/[\w-]+\.md(?:#[\w-]+)?", path.read_bytes())
    }
    assert mentions
    assert [one for one in sorted(mentions) if not resolves(one[1], ROOT / "README.md")] == []


def test_the_readme_lists_every_page():
    listed = (ROOT / "README.md").read_text().partition("## Manual")[2]
    assert set(re.findall(r"\(docs/([\w-]+\.md)", listed)) == {
        page.name for page in ROOT.glob("docs/*.md")
    }
