"""What the page's tests do again and again."""

import json
import os
import subprocess

from playwright.sync_api import expect

from tests.conftest import PATIENCE_SECONDS

# 100 calls in half an hour, of 3 minutes each, 80% answered in 20 s: the textbook's Erlang C example needs 14 agents.
CALLS = (
    "?rate=200&rate_unit=h&service=3&service_unit=min&service_shape=exponential"
    "&metric=service_level&limit=20&limit_unit=s"
)


def field(page, label):
    return page.get_by_label(label, exact=True).locator("visible=true")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def sees(page, servers):
    expect(page.locator("#servers")).to_have_text(str(servers))


def cut_off(page, path="/v1/sla"):
    """Spares the service what a test does not look at. By default that is the headroom, and so the curve after it."""
    page.route(f"**{path}", lambda route: route.abort())


def drop(page, name, text):
    files = page.evaluate_handle(
        "([name, text]) => { const files = new DataTransfer(); files.items.add(new File([text], name)); return files }",
        [name, text],
    )
    page.dispatch_event("body", "drop", {"dataTransfer": files})


def command(page, title):
    return page.locator(f'.command[aria-label="{title}"] pre').text_content()


def run(text, folder=None, **variables):
    """The answer that a shell gets for a command."""
    environment = {"PATH": os.environ["PATH"], **variables}
    options = {"capture_output": True, "check": True, "timeout": PATIENCE_SECONDS}
    return json.loads(subprocess.run(["sh", "-c", text], cwd=folder, env=environment, **options).stdout)


def sent(page, title="Servers needed"):
    """The body in a displayed command."""
    return json.loads(command(page, title).split("-d '")[1].removesuffix("'"))
