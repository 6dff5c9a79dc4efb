"""Every command and Python block of the README and docs/ runs, page by page, in a fresh copy of the example.

- A command must exit 0, unless it ends in a comment such as `# exits 3`.
- A block marked `text output` is what the commands before it print, in order, but for small changes of its figures.
- A TOML block that begins `# Add to FILE` is added to that file, and one that begins `# FILE` is that whole file.
  Any other must have only keys that windplan knows.
"""

import re
import shlex
import socket
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import nbclient
import nbformat
import pytest

import windplan
from tests.server.serving import serving
from tests.shared import ROOT
from windplan.example import copy_example
from windplan.project.changes import dotted

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?")
INSTALL = re.compile(r'(?:\.venv/bin/)?pip install (?:-q )?(?:-e )?"?\.(?:\[(.*)\])?"?')


def blocks_of(page):
    return re.findall(r"^```(.*)\n((?s:.*?))^```$", page.read_text(encoding="utf-8"), re.MULTILINE)


class Reader:
    """Someone who follows one page."""

    def __init__(self, cli, monkeypatch, background):
        self.cli, self.monkeypatch, self.background = cli, monkeypatch, background
        self.printed, self.names = "", {}
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = str(free.getsockname()[1])

    def sh(self, text):
        self.printed = ""
        for line in text.replace("\\\n", " ").replace("8786", self.port).splitlines():
            code = re.search(r"# exits (\d)$", line)
            for command in line.split(" && "):
                self.run(command, int(code[1]) if code else 0)

    def run(self, command, code):
        program, *arguments = shlex.split(command, comments=True)
        program = Path(program).name
        if program == "windplan" and arguments[0] == "serve":
            with serving(Path.cwd(), *arguments[1:], state=Path.cwd() / "state") as server:
                assert server.status["faults"] == []
        elif program == "windplan":
            done = self.cli(*arguments)
            assert done.code == code, f"{command}\n{done.err}"
            self.printed += done.out
        elif program == "cd":
            self.monkeypatch.chdir(*arguments)
        elif program == "dask":
            server = subprocess.Popen([sys.executable, "-m", "dask", *arguments], stderr=subprocess.DEVNULL)
            self.background.enter_context(server)
            self.background.callback(server.terminate)
        elif program == "pip":
            # Installing needs the network. .ci/run does it, with the extra that holds the others.
            extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
            assert INSTALL.fullmatch(command)[1] in (None, *extras)
        elif program in ("python3", "pytest"):
            assert command in (ROOT / ".ci/run").read_text()
        else:
            subprocess.run(command, shell=True, check=True)

    def python(self, text):
        exec(compile(text, "the page", "exec"), self.names)

    def toml(self, text):
        first = text.partition("\n")[0]
        if added := re.fullmatch(r"# Add to (\S+)", first):
            with Path(added[1]).open("a", encoding="utf-8") as file:
                file.write(f"\n{text}")
        elif whole := re.fullmatch(r"# (\S+\.toml)", first):
            path = Path(whole[1])
            if path.exists():
                assert tomllib.loads(text) == tomllib.loads((ROOT / path).read_text(encoding="utf-8"))
            else:
                path.write_text(text, encoding="utf-8")
        else:
            assert_known_keys(tomllib.loads(text))

    def output(self, text):
        printed = iter(self.printed.splitlines())
        for line in text.splitlines():
            if line.strip() != "...":
                assert any(is_shown_as(line, other) for other in printed), f"{line}\nis not next in\n{self.printed}"


def is_shown_as(line, printed):
    may_vary = re.search(r"\d s$|No plan", line)
    return words(line) == words(printed) and (may_vary or figures(line) == pytest.approx(figures(printed), rel=0.1))


def words(line):
    return " ".join(NUMBER.sub("0", line).split())


def figures(line):
    return [float(number.replace(",", "")) for number in NUMBER.findall(line)]


def assert_known_keys(tables):
    try:
        windplan.Project(**{"sites": "sites.shp", "substations": "substation.shp"} | tables)
    except windplan.InputError as error:
        assert "unknown key" not in str(error), dotted(tables)


def made_quick(project):
    """The tutorial shows its output, and so plans the whole example. Other pages do without its works and hills."""
    project = re.sub(r"^\[+(?:roads|grid|terrain|zones)\b.*\n(?:.+\n)*", "", project, flags=re.MULTILINE)
    project = re.sub(r"substation_sites(.*\n)choose.*\ncost.*", r"substation\1", project)
    return project.replace("time_limit_s = 60", 'engine = "gw"\ntime_limit_s = 2')


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_can_be_followed(page, cli, monkeypatch):
    blocks = blocks_of(page)
    project_file = copy_example(Path())
    if any(kind == "text output" for kind, _ in blocks):
        # On a slow machine the clock must not change what is printed.
        project_file.write_text(project_file.read_text().replace("time_limit_s = 60", "time_limit_s = 600"))
    else:
        project_file.write_text(made_quick(project_file.read_text()))
    with ExitStack() as background:
        reader = Reader(cli, monkeypatch, background)
        steps = {"sh": reader.sh, "python": reader.python, "toml": reader.toml, "text output": reader.output}
        for kind, text in blocks:
            assert kind in (*steps, "text", "yaml"), f"a block has to say what it is:\n{text}"
            if kind in steps:
                steps[kind](text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles], anchor


def test_a_notebook_shows_the_map_of_a_plan_and_of_a_comparison(tmp_path):
    copy_example(tmp_path)
    cells = [
        "import windplan; windplan.__version__",
        "plan = windplan.plan(windplan.Project.load('sites/offshore.toml'), engine='gw'); plan",
        "windplan.compare([plan, plan])",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    version, plan, comparison = (cell.outputs[-1]["data"] for cell in notebook.cells)
    assert version["text/plain"] == repr(windplan.__version__)
    assert "<iframe" in plan["text/html"] and "windplan.showPlan(" in plan["text/html"] and "D6" in plan["text/html"]
    assert "windplan.showComparison(" in comparison["text/html"]
