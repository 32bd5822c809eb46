"""Runs the shell examples of the README and the docs. A comment `# → text` is something that they must print."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# A reader works through these in one shell, so a block may use what an earlier one defined.
WALKTHROUGHS = [ROOT / "docs" / "tutorial.md", *sorted((ROOT / "docs" / "guides").glob("*.md"))]
PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PROBLEM = "urn:sojourn:problem"
BETWEEN_BLOCKS = "~~~ next block ~~~"


def name(page):
    return page.relative_to(ROOT).with_suffix("").as_posix().removeprefix("docs/")


def shell_blocks(page):
    return re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(text):
    """As GitHub makes them from headings: a repeated one is numbered."""
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return [f"{slug}-{count}" if (count := slugs[:place].count(slug)) else slug for place, slug in enumerate(slugs)]


SESSIONS = [pytest.param(shell_blocks(page), id=name(page)) for page in WALKTHROUGHS] + [
    pytest.param([block], id=f"{name(page)}-{number}")
    for page in PAGES
    for number, block in enumerate(shell_blocks(page))
    if "curl" in block and page not in WALKTHROUGHS
]


@pytest.mark.skipif(not (shutil.which("bash") and shutil.which("curl")), reason="the examples need bash and curl")
@pytest.mark.parametrize("blocks", SESSIONS)
def test_an_example_prints_what_it_says(blocks, service_url):
    script = f"echo '{BETWEEN_BLOCKS}'\n".join(blocks).replace("http://127.0.0.1:8000", service_url)
    shell = {"cwd": ROOT, "env": os.environ | {"no_proxy": "*"}, "capture_output": True, "encoding": "utf-8"}
    finished = subprocess.run(["bash", "-ec", script], **shell)
    assert finished.returncode == 0, finished.stdout[-999:] + finished.stderr
    for block, output in zip(blocks, finished.stdout.split(BETWEEN_BLOCKS), strict=True):
        assert output.strip(), block
        assert output.count(PROBLEM) == block.count(PROBLEM), output[:999]
        for expected in re.findall("# → (.*)", block):
            assert expected in output, block
            output = output.partition(expected)[2]


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(prose(target)), f"{path}#{anchor}"


def test_anchors_are_made_as_on_github():
    assert anchors("# A `fit`, p99.9\ntext\n## Limits\n### Limits") == ["a-fit-p999", "limits", "limits-1"]
