"""Runs the shell examples of the README and the docs. A comment `# → text` is something that they must print."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    pytest.param(block, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, block in enumerate(re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    if "curl" in block
]


@pytest.mark.skipif(not (shutil.which("bash") and shutil.which("curl")), reason="the examples need bash and curl")
@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_prints_what_it_says(example, service_url):
    script = example.replace("http://127.0.0.1:8000", service_url)
    shell = {"cwd": ROOT, "env": os.environ | {"no_proxy": "*"}, "capture_output": True, "text": True, "check": True}
    output = subprocess.run(["bash", "-ec", script], **shell).stdout
    assert "urn:sojourn:problem" not in output
    assert re.search(".*".join(map(re.escape, re.findall("# → (.*)", example))) or ".", output, re.DOTALL), output[:999]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
