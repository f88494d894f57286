"""The manual's links, commands, examples and quotations, and its Chinese twins."""

import importlib
import os
import re
import shlex
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from hal.text import catalogue
from tools import cli

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = sorted([*ROOT.glob("*.md"), *DOCS.rglob("*.md")])
BILINGUAL = [p for p in PAGES if ".zh" not in p.suffixes and {"technician", "office"} & set(p.relative_to(ROOT).parts)]
INTERFACE = DOCS / "developer/python-interface.md"


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def targets(page, kinds=("href", "src")):
    inline = (child for token in tokens(page) for child in token.children or ())
    return [
        MarkdownIt().normalizeLinkText(child.attrs[kind]) for child in inline for kind in kinds if kind in child.attrs
    ]


def headings(page):
    found = tokens(page)
    return [(token.tag, found[at + 1].content) for at, token in enumerate(found) if token.type == "heading_open"]


def anchors(page):
    """As GitHub makes them."""
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for _, title in headings(page)}


def blocks(page, language):
    return [token.content for token in tokens(page) if token.type == "fence" and token.info == language]


def commands(block):
    """The arguments of each calrig command in a block of shell, however it is reached."""
    for line in block.replace("\\\n", " ").splitlines():
        for part in re.split(r"&&|\|| > ", line):
            words = shlex.split(part, comments=True)
            words = words[words[:1] == ["sudo"] :]
            words = words[words[:1] == ["python3"] :]
            if words and Path(words[0]).name in ("calrig", "launcher.py"):
                yield words[1:]


@each(PAGES)
def test_every_link_leads_somewhere(page):
    broken = []
    for target in targets(page):
        name, _, anchor = target.partition("#")
        path = (page.parent / name).resolve() if name else page
        if "://" not in target and not (path.exists() and (not anchor or anchor in anchors(path))):
            broken.append(target)
    assert broken == []


def test_every_page_and_picture_can_be_reached_from_the_readme():
    reached, due = set(), [ROOT / "README.md"]
    while due:
        if (path := due.pop()) not in reached and path.is_file():
            reached.add(path)
            if path.suffix == ".md":
                due += [(path.parent / target.partition("#")[0]).resolve() for target in targets(path)]
    assert {*PAGES, *DOCS.glob("images/*")} - reached == set()


@each(PAGES)
def test_every_command_is_one_that_calrig_takes(page):
    for block in blocks(page, "sh"):
        for words in commands(block):
            assert cli.parser_for(words).parse_args(words).command or words == ["--version"]


def test_the_commands_are_found_and_a_wrong_one_would_be_refused():
    block = "a && sudo .venv/bin/calrig demo --nonsense 'x y' # remark\nls calrig"
    (words,) = commands(block)
    assert words == ["demo", "--nonsense", "x y"]
    with pytest.raises(SystemExit):
        cli.parser_for(words).parse_args(words)


@each([DOCS / "office/README.md", DOCS / "builder/README.md"])
def test_the_worked_example_runs(page, tmp_path, monkeypatch):
    example = re.search(r"<!-- tested -->\n```sh\n(.+?)```", page.read_text("utf-8"), re.DOTALL)[1]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CALRIG_DATA", str(tmp_path / "data"))
    assert [cli.main(words) for words in commands(example)] == [0] * len(example.splitlines())


def test_the_python_examples_print_what_the_page_says(tmp_path):
    code, printed = ("".join(blocks(INTERFACE, language)) for language in ("python", "text"))
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=tmp_path, env=environment)
    assert (done.stderr.decode(), done.stdout.decode()) == ("", printed)


def test_every_name_of_the_python_interface_exists():
    rows = re.findall(r"^\| `([a-z_.]+)` \| (.+?) \|", INTERFACE.read_text("utf-8"), re.MULTILINE)
    named = [(module, name) for module, names in rows for name in re.findall(r"`(\w+)`", names)]
    assert named
    assert [(module, name) for module, name in named if not hasattr(importlib.import_module(module), name)] == []


@each(BILINGUAL)
def test_the_chinese_twin_has_the_same_headings_pictures_and_commands(page):
    def outline(page):
        verbs = [words[:1] for block in blocks(page, "sh") for words in commands(block)]
        pictures = [target.replace(".zh.", ".en.") for target in targets(page, ["src"])]
        return [level for level, _ in headings(page)], pictures, verbs

    assert outline(page.with_suffix(".zh.md")) == outline(page)


@each([page for page in PAGES if ".zh" in page.suffixes])
def test_a_chinese_page_quotes_the_rig_exactly(page):
    words = "\n".join(catalogue("zh").values())
    assert [quoted for quoted in re.findall("「(.+?)」", page.read_text("utf-8")) if quoted not in words] == []


def test_the_developers_first_test_passes(tmp_path):
    (code,), names = blocks(DOCS / "developer/README.md", "python"), {}
    exec(code, names)
    (test,) = (thing for name, thing in names.items() if name.startswith("test_"))
    test(tmp_path)
