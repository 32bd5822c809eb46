"""How the page's files are served. These need no browser."""

import re

import pytest

from sojourn.model.traces import TraceOptions


@pytest.mark.parametrize("path", ["/", "/assets/main.js", "/docs/assets/swagger-ui.css"])
def test_a_browser_must_ask_before_it_reuses_a_file(client, path):
    first = client.get(path)
    assert first.headers["cache-control"] == "no-cache"
    assert client.get(path, headers={"If-None-Match": first.headers["etag"]}).status_code == 304
    assert client.get(path, headers={"If-None-Match": '"of-another-release"'}).content == first.content


def test_the_policy_allows_only_the_service_itself(client):
    directives = [each.split() for each in client.get("/").headers["content-security-policy"].split(";")]
    assert ["default-src", "'none'"] in directives
    assert {source for name, *sources in directives if name.endswith("-src") for source in sources} == {
        "'none'",
        "'self'",
    }


@pytest.mark.parametrize("name", ["nothing.js", "index.html", "..%2Fsettings.py", "%00"])
def test_only_the_assets_are_served(client, name):
    assert client.get(f"/assets/{name}").json()["code"] == "not_found"


def test_there_is_a_control_for_each_parameter_of_an_upload_that_bears_on_the_answer(client):
    controls = re.findall(r"^  (\w+): { label", client.get("/assets/log-options.js").text, re.MULTILINE)
    assert set(controls) == TraceOptions.model_fields.keys() - {"interval_length"}
