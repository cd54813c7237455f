"""The manual's links, pictures and flags all exist."""

import re

import pytest

from manual import DOCS

ROOT = DOCS.parent
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def links(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert [(to, name) for to, name in links(page) if not to.exists() or (name and name not in anchors(to))] == []


def test_every_page_and_picture_is_linked():
    files = {path.resolve() for path in DOCS.rglob("*") if path.is_file()}
    assert files - {to for page in PAGES for to, _ in links(page)} == set()


def test_every_flag_of_develop_is_in_the_manual(cli):
    text = "".join(page.read_text("utf-8") for page in PAGES)
    flags = set(re.findall(r"^  (?:-\w[^,\n]*, )?(--[a-z-]+)", cli("develop", "--help").out, re.M))
    assert len(flags) > 50
    assert {flag for flag in flags if not re.search(rf"{flag.removeprefix('--')}(?![a-z-])", text)} == set()
