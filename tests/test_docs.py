"""The manual's examples run, its links lead somewhere, and it names every key."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import guidance
import tracking
from guidance.case import attitudes, observations, schema
from guidance.case.document import parse_toml
from tests.support import ROOT
from tracking.campaigns import design
from tracking.fsw import settings
from tracking.fsw.laws import LAWS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|toml|python|c)\n(.*?)^```", re.DOTALL | re.MULTILINE)

# These build or install the project itself, which is what .ci/run does.
SETTING_UP = ("make run", "make test", "pip install")


def run_line(line, slew):
    command, _, redirected = line.partition(" > ")
    program, *arguments = shlex.split(command, comments=True)
    if line.startswith(SETTING_UP):
        return
    if (program == "make" or "--onboard" in arguments) and not shutil.which("cc"):
        pytest.skip("the rest of this page needs a C compiler")
    if program != "slew":
        subprocess.run([program, *arguments], check=True, capture_output=True)
        return
    printed = slew(*arguments).out
    assert printed
    assert "warning" not in printed.replace('"warnings"', "")
    if redirected:
        Path(redirected).write_text(printed)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_examples_run_in_order(page, slew):
    namespace = {}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(code, namespace)
        elif language == "c":
            Path("manual.c").write_text(code)
            run_line("cc -std=c99 -pedantic -Wall -Werror -I flight-code -c manual.c", slew)
        elif language == "toml":
            assert parse_toml(code)
            if target := re.match(r"# (?:Save as|Add to) (\S+)", code):
                with Path(target[1]).open("a") as file:
                    file.write(code)
        else:
            for line in code.splitlines():
                run_line(line, slew)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


NAMES = {
    "case-file": [
        *schema.TABLES.values(),
        schema.SlewTable,
        schema.KeepOutTable,
        schema.KeepInTable,
        schema.SpacecraftTable,
        attitudes.AttitudeTable,
    ],
    "schedule": [observations.ObservationTable, observations.ScheduleTable],
    "formats": [schema.ExportTable],
    "flight": [
        settings.Settings,
        settings.Noise,
        settings.Battery,
        tracking.Orbit,
        tracking.Environment,
    ],
    "laws": [law.Gains for law in LAWS.values()],
    "campaigns": [design.CampaignTable, design.Dispersions, design.Range],
}


@pytest.mark.parametrize("page", NAMES)
def test_every_key_is_documented(page):
    text = (ROOT / "docs" / f"{page}.md").read_text()
    keys = {key for table in NAMES[page] for key in table.model_fields}
    assert not {key for key in keys if not re.search(rf"`{key}[` ]|\b{key} =", text)}


def test_every_public_name_and_law_is_documented(slew):
    text = (ROOT / "docs" / "python.md").read_text()
    assert not {name for name in guidance.__all__ + tracking.__all__ if f"`{name}`" not in text}
    usage = "".join(slew("fly", "--help").out.split())
    assert all(law in usage for law in LAWS)
