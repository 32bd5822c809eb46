"""The page with a log."""

import re
from pathlib import Path

from playwright.sync_api import expect

from tests.web.steps import CALLS, command, cut_off, drop, field, press, run, sees, sent

EXAMPLE = Path(__file__).parents[2] / "examples" / "bursty.csv"


def test_a_new_user_sizes_the_example_log_and_checks_it_by_replay(page):
    cut_off(page)
    page.goto("/")
    sees(page, 22)
    drop(page, EXAMPLE.name, EXAMPLE.read_text())
    expect(page.locator("#log")).to_contain_text("3,000 rows")
    sees(page, 23)
    assert sent(page)["targets"] == [{"metric": "waiting_time", "percentile": 99, "max": 1}]
    expect(page.locator("#reasons")).to_contain_text("The traffic comes in bursts")
    press(page, "Check by replay")
    expect(page.locator("#simulated-servers")).to_have_text("21")
    expect(page.locator("#verdict")).to_contain_text("The replay disagrees: it needs 2 fewer")
    assert run(command(page, "Servers needed, by replay"))["sizing"]["value"] == 21


def test_an_ambiguous_log_gets_the_controls_that_settle_it(page, client):
    cut_off(page)
    page.goto("?source=log")
    rows = "".join(f"01/02/2024 10:{minute:02},500\n" for minute in (0, 1, 5, 6, 20))
    with page.expect_file_chooser() as chooser:
        press(page, "Choose a file")
    chooser.value.set_files({"name": "llm.csv", "mimeType": "text/csv", "buffer": f"x,tokens\n{rows}".encode()})
    for label, choice in [("Arrival column", "x"), ("01/02 means", "1 February")]:
        expect(field(page, label)).to_have_attribute("aria-invalid", "true")
        field(page, label).select_option(label=choice)
        press(page, "Read again")

    service = field(page, "Mean service time")
    expect(service).to_have_accessible_description("Give a number.")
    service.fill("0.02")
    sees(page, 1)
    assert sent(page)["queue"]["service"] == {"type": "exponential", "mean": 0.02}

    field(page, "Service time column").select_option("tokens")
    assert page.locator("#servers").count() == 0
    field(page, "Seconds per token or byte").fill("0.02")
    press(page, "Read again")
    expect(page.locator("#log dl")).to_contain_text(re.compile(r"day first.*mean 10\ss"))
    expect(service).to_have_count(0)
    assert sent(page)["queue"]["service"] == {"type": "deterministic", "value": 10}

    page.reload()
    expect(page.locator("#log dl")).to_contain_text("“tokens” as service")
    trace_id = re.search(r"trace=(\w+)", page.url)[1]
    press(page, "Delete it from the service")
    expect(page.locator("#message")).to_contain_text("Drop a log")
    assert client.get(f"/v1/traces/{trace_id}").status_code == 404
    page.go_back()
    expect(page.locator("#log-fault")).to_contain_text("no trace")


def test_names_stay_text_in_the_page_and_in_its_commands(page, tmp_path):
    name, column, kind = "<img src=x> it's $HOME `id`;\t.csv", "<b>it's & [1]", "<i>o'clock $HOME \\"
    rows = "".join(f"{time},0.5,{kind if time % 2 else 'plain'}\n" for time in (1, 2, 4, 7, 8, 13))
    text = f"arrival,duration,{column}\n{rows}14,oops,plain\n"
    (tmp_path / name).write_text(text)
    cut_off(page)
    page.goto("?source=log")
    drop(page, name, text)
    page.get_by_text("Read it differently").click()
    field(page, "Class column").fill(column)
    page.keyboard.press("Enter")
    for words in (name, column, kind, "1 row skipped", "Line 8"):
        expect(page.locator("#log")).to_contain_text(words)
    expect(page.locator("#reasons")).to_contain_text("Some rows were skipped")
    assert [each["name"] for each in run(command(page, "Servers needed"))["solution"]["classes"]] == [kind, "plain"]
    assert run(command(page, "Upload the log"), tmp_path)["columns"]["class_column"] == column
    assert page.locator("main img, main b, main i").count() == 0


def test_the_synthetic_log_is_offered(page, client):
    page.goto("?source=log")
    cut_off(page, "/v1/traces")
    with page.expect_response("**/bursty.csv") as fetched, page.expect_request("**/v1/traces"):
        press(page, "Try a synthetic log")
    assert client.get(fetched.value.url).content == EXAMPLE.read_bytes()
    expect(page.locator("#log-fault")).to_contain_text("cannot be reached")


def test_a_log_takes_neither_the_target_nor_the_patience_of_an_example(page):
    cut_off(page)
    page.goto(CALLS)
    press(page, "Call centre")
    drop(page, "log.csv", "arrival,duration\n1,0.4\n2,0.4\n4,0.4\n")
    expect(page.locator("#log")).to_contain_text("3 rows")
    assert sent(page)["targets"] == [{"metric": "waiting_time", "percentile": 99, "max": 0.5}]
    assert "patience" not in sent(page)["queue"]
