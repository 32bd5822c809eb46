"""A real Chromium. Any test fails if its page throws, breaks its security policy or asks another host for anything."""

import os
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.conftest import PATIENCE_SECONDS, skip_outside_ci

NO_BROWSER = (
    "The page's tests need Chromium. Install it (apt install chromium), or set SOJOURN_TEST_CHROMIUM to its path."
)
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
# Chromium's own window is made of web pages, which take 40% of a test's CPU. This list replaces Playwright's, so it
# also names the features that would use the network or delay input.
FEATURES_OFF = (
    "InitialWebUI,PreloadTopChromeWebUI,WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,WebUIReloadButton,"
    "SpareRendererForSitePerProcess,RenderDocument,"
    "AimEnabled,AutofillServerCommunication,HttpsUpgrades,LensOverlay,MediaRouter,NetworkTimeServiceQuerying,"
    "OptimizationHints,PaintHolding,PreconnectToSearch,DestroyProfileOnBrowserClose"
)


# Playwright keeps an event loop running in this thread, so it must stop before another file's tests start their own.
@pytest.fixture(scope="module")
def browser():
    path = shutil.which(os.environ.get("SOJOURN_TEST_CHROMIUM") or "chromium")
    if path is None:
        skip_outside_ci(NO_BROWSER)
    expect.set_options(timeout=PATIENCE_SECONDS * 1000)
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", f"--disable-features={FEATURES_OFF}", *OFFLINE]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def page(browser, service_url):
    faults = []

    def check_host(request):
        if urlsplit(request.url).hostname not in ("127.0.0.1", None):
            faults.append(request.url)

    def check_message(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    with browser.new_context(base_url=service_url, permissions=["clipboard-read", "clipboard-write"]) as context:
        context.set_default_timeout(PATIENCE_SECONDS * 1000)
        context.on("request", check_host)
        context.on("console", check_message)
        context.on("weberror", lambda error: faults.append(error.error.stack))
        yield context.new_page()
    assert faults == []
