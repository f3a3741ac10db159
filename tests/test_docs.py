"""The manual's examples run, its links lead somewhere, and it covers the public surface."""

import inspect
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

import ecgfast
from docs import readme_table
from ecgfast.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


def commands(group=main, path=()):
    """Each command with the words that call it."""
    for name in group.list_commands(click.Context(group)):
        command = group.get_command(click.Context(group), name)
        if isinstance(command, click.Group):
            yield from commands(command, (*path, name))
        else:
            yield (*path, name), command


def follow_the_tutorials_commands(data, folder):
    """Its records are copied in place of the download, and its review is left out.

    They must print what it shows.
    """
    text = "".join(blocks(TUTORIAL, "sh"))
    (folder / "mitdb").mkdir()
    for name in re.findall(r"'(\d{3})'", text):
        for file in (data / "mitdb").glob(f"{name}.*"):
            shutil.copy(file, folder / "mitdb")
    printed = {"..."}
    for line in re.findall(r"^ecgfast (?!review)(.*)", text, re.M):
        words = [sys.executable, "-m", "ecgfast", *shlex.split(line, comments=True)]
        done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        printed.update(done.stdout.splitlines())
    assert set("".join(blocks(TUTORIAL, "text")).splitlines()) - printed == set()


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_run(page, tmp_path, request):
    if page == TUTORIAL:
        follow_the_tutorials_commands(request.getfixturevalue("data"), tmp_path)
    script = tmp_path / "example.py"
    script.write_text("\n".join(blocks(page, "python")), "utf-8")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_shell_examples_use_real_commands_and_options():
    known, checked = dict(commands()), 0
    for block in (block for page in PAGES for block in blocks(page, "sh")):
        for line in re.findall(r"^ecgfast (.*)", block.replace("\\\n", " "), re.M):
            words = shlex.split(line, comments=True)
            path = next(path for path in known if tuple(words[: len(path)]) == path)
            known[path].make_parser(click.Context(known[path])).parse_args(words[len(path) :])
            checked += 1
    assert checked > 10


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_readmes_figures_are_the_manuals():
    readme = readme_table.README.read_text("utf-8")
    assert readme == readme_table.with_current_figures(readme), "run python -m docs.readme_table"
    assert readme == readme_table.with_current_figures(readme.replace("| Patients |", "| 0 |"))


def test_every_option_is_on_the_command_line_page():
    text = (ROOT / "docs/command-line.md").read_text("utf-8")
    options = {name for _, command in commands() for it in command.params for name in it.opts}
    named = set(re.findall(r"--[a-z-]+", text))
    assert {name for name in options if name.startswith("--")} - named == set()


def test_every_public_name_has_a_docstring_and_is_in_the_api_reference():
    text = (ROOT / "docs/api-reference.md").read_text("utf-8")
    public = {name: getattr(ecgfast, name) for name in ecgfast.__all__ if name[0] != "_"}
    for module in [value for value in public.values() if inspect.ismodule(value)]:
        public |= {name: getattr(module, name) for name in getattr(module, "__all__", ())}
    assert [name for name, value in public.items() if callable(value) and not value.__doc__] == []
    assert [name for name in public if not re.search(rf"\b{name}\b", text)] == []
