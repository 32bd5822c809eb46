"""The page with a queue that is described in its form."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.conftest import Server, wait_until
from tests.web.steps import CALLS, command, cut_off, drop, field, press, run, sees, sent

# M/M/1 at half load. The mean response is 1 / (10 − rate) seconds, so it reaches 250 ms at a rate of 6.
ONE_SERVER = "?rate=5&service=100&service_shape=exponential&percentile=&limit=250"


def test_it_opens_answered_and_its_command_gives_the_same_number(page):
    cut_off(page)
    page.goto("/")
    sees(page, 22)
    expect(page.get_by_role("status")).to_have_text("22 servers needed.")
    expect(page.locator("#reasons")).to_contain_text("Approximate")
    press(page, "Copy")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    copied = page.evaluate("navigator.clipboard.readText()")
    assert copied == command(page, "Servers needed")
    assert run(copied)["value"] == 22
    for preset, mean in [("Call centre", 180), ("LLM serving", 8)]:
        press(page, preset)
        assert sent(page)["queue"]["service"]["mean"] == mean
        sees(page, run(command(page, "Servers needed"))["value"])


def test_the_curve_crosses_the_target_where_the_headroom_ends_and_the_simulation_lies_on_it(page):
    page.goto(ONE_SERVER)
    expect(page.locator("#headroom")).to_have_text("+20%")
    expect(page.locator("#figures")).to_contain_text("up to 6 per second")
    corners = re.findall(r"([\d.]+),(-?[\d.]+)", page.locator("#chart .theory").get_attribute("d"))

    def place(selector, name):
        return float(page.locator(f"#chart {selector}").first.get_attribute(name))

    today, target, zero = place("line.today", "x1"), place("line.target", "y1"), place(".grid", "y1")
    for x, y in corners:
        rate = 5 + (float(x) - today) / place(".headroom", "width")
        assert 0.25 * (zero - float(y)) / (zero - target) == pytest.approx(1 / (10 - rate), rel=1e-5)
    assert len(corners) > 10

    press(page, "Check by simulation")
    expect(page.locator("#legend")).to_contain_text("Simulation, with its 95% interval")
    expect(page.locator("#verdict")).to_have_text("The simulation agrees.")
    assert page.locator("#chart .simulated path").count() >= 5
    row = page.locator("#curve-numbers tr", has_text="today").locator("td").all_text_contents()
    mean, half_width = map(float, re.findall(r"[\d.]+", row[1]))
    assert row[0] == "200\N{NO-BREAK SPACE}ms"
    assert abs(mean - 200) <= 2 * half_width + 0.5 < 10


def test_the_address_keeps_the_state(page):
    page.goto(CALLS)
    sees(page, 14)
    field(page, "Requests").fill("330")
    sees(page, 21)
    page.reload()
    sees(page, 21)
    page.go_back()
    sees(page, 14)
    expect(field(page, "Requests")).to_have_value("200")
    page.go_forward()
    sees(page, 21)


def test_an_old_answer_goes_at_once_and_a_late_one_never_shows(page):
    page.goto(CALLS)
    expect(page.locator("#chart svg")).to_be_visible()
    held = []
    page.route("**/v1/sizing", lambda route: held.append(route), times=1)
    field(page, "Requests").fill("2000")
    assert not re.search(r"\d", page.inner_text("#results"))
    wait_until(lambda: page.title() and held)
    late = held[0].fetch()
    field(page, "Requests").fill("330")
    sees(page, 21)
    held[0].fulfill(response=late)
    expect(page.locator("#curve-title")).to_contain_text("on 21 servers")
    expect(page.locator("#chart text.today")).to_have_text("Today: 330")
    sees(page, 21)


def test_errors_stand_at_their_fields(page):
    cut_off(page)
    page.goto(ONE_SERVER + "&waiting_room=50&patience=60")
    for label, text, words in [
        ("Requests", "1,200", "thousands or decimals"),
        ("Requests", "0x10", "plain number"),
        ("Mean service time", "-1", "above 0"),
        ("Percentile", "100", "below 100"),
        ("Percentile", "0.99", "For p99, write 99"),
        ("Places to wait", "1.5", "whole|integer"),
        ("Mean patience", "0", "above 0"),
        ("Turned away, at most (%)", "", "losing nearly everyone"),
        ("Within", "50", r"No number of servers.* 100\sms"),
    ]:
        control = field(page, label)
        before = control.input_value()
        control.fill(text)
        expect(control).to_have_accessible_description(re.compile(words))
        expect(page.locator("#inputs [aria-invalid]")).to_have_count(1)
        expect(page.locator("#servers")).to_have_count(0)
        control.fill(before)
    sees(page, 1)
    page.goto("?rate_unit=fortnight")
    expect(field(page, "Unit of the rate")).to_have_accessible_description("Choose one.")
    page.goto(ONE_SERVER.replace("250", "50"))
    expect(field(page, "Within")).to_have_accessible_description(re.compile("only faster service can help"))
    field(page, "Measure").select_option("waiting_time")
    sees(page, 2)
    page.get_by_text("Waiting room, patience and order").click()
    field(page, "Order of service").select_option("processor_sharing")
    expect(field(page, "Measure")).to_have_accessible_description(re.compile("nobody waits, however slow"))


def test_a_loss_system_is_sized_on_its_losses(page):
    cut_off(page)
    # Erlang B's tables: 10 erlangs need 18 lines to lose at most 1%.
    page.goto("?rate=10&service=1&service_unit=s&service_shape=deterministic&metric=waiting_time&waiting_room=0")
    sees(page, 18)


def test_bursts_keep_the_average_rate(page):
    cut_off(page)
    page.goto(ONE_SERVER + "&pattern=bursts&burst_peak=3&burst_share=20&burst_length=0,5&burst_length_unit=min")
    arrivals = sent(page)["queue"]["arrivals"]
    assert arrivals["rates"] == [2.5, 15]
    assert [row[0] for row in arrivals["generator"]] == pytest.approx([-1 / 120, 1 / 30])
    field(page, "Time in bursts (%)").fill("40")
    expect(field(page, "Time in bursts (%)")).to_have_accessible_description(re.compile(r"at most 33\.3%"))


def test_what_no_formula_covers_is_simulated_unasked(page):
    # Two servers that take 1 s are overloaded at 2.1 a second, and three are far inside the target.
    headroom = []
    page.route("**/v1/simulations/sla", lambda route: headroom.append(route))
    page.goto("?rate=2.1&service=1000&service_shape=deterministic&discipline=processor_sharing&limit=30&limit_unit=s")
    sees(page, 3)
    expect(page.locator("#verdict")).to_contain_text("No formula covers this")
    assert run(command(page, "Servers needed, by simulation"))["sizing"]["value"] == 3
    wait_until(lambda: page.title() and headroom)
    assert headroom[0].request.post_data_json["queue"]["servers"] == 3
    headroom[0].abort()
    expect(page.locator("#headroom")).to_have_text("\N{EN DASH}")


@pytest.mark.parametrize("how", ["button", "edit"])
def test_a_simulation_shows_progress_and_is_cancelled_on_the_service(page, client, how):
    def lengthen(route):
        route.continue_(post_data=route.request.post_data_json | {"simulation": {"customers": 100_000_000}})

    page.goto(CALLS)
    page.route("**/v1/simulations/sizing", lengthen)
    with page.expect_response("**/v1/simulations/sizing") as submitted:
        press(page, "Check by simulation")
    expect(page.get_by_role("progressbar")).to_have_attribute("value", re.compile(r"\d"))
    if how == "button":
        press(page, "Cancel")
        expect(page.locator("#stage")).to_have_text("Cancelled.")
    else:
        field(page, "Requests").fill("330")
    assert client.get(submitted.value.headers["location"], params={"wait": 30}).json()["status"] == "cancelled"
    expect(page.get_by_role("button", name="Check by simulation")).to_be_visible()


def test_a_service_that_was_away_can_be_asked_again(page):
    page.route("**/v1/sizing", lambda route: route.fulfill(status=502, body="<h1>Bad gateway</h1>"), times=1)
    page.goto(CALLS)
    expect(page.locator("#message")).to_contain_text("502")
    press(page, "Try again")
    sees(page, 14)


def test_it_works_by_keyboard_on_a_narrow_screen(page):
    cut_off(page, "/v1/simulations/sweeps")
    page.set_viewport_size({"width": 320, "height": 640})
    page.goto(CALLS)
    expect(page.get_by_role("status")).to_have_text("14 servers needed.")
    expect(page.get_by_role("status")).to_be_in_viewport()
    expect(page.locator("#chart svg")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    assert not re.search(r"- (textbox|combobox|button|radio)(:|$)", page.locator("body").aria_snapshot(), re.M)

    def tab_to(name):
        reached = (page.keyboard.press("Tab") or page.evaluate("document.activeElement.id") for _ in range(30))
        assert name in reached

    tab_to("rate")
    page.keyboard.type("330")
    sees(page, 21)
    tab_to("simulate")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("21 by simulation")


def test_behind_a_root_path_it_asks_for_a_key_and_never_shows_it(page, tmp_path):
    key = "a-key-that-is-long-enough-to-be-one"
    with closing(Server(tmp_path, 1, SOJOURN_API_KEYS=key, SOJOURN_ROOT_PATH="/tools/q")) as server:
        addresses = []
        page.on("request", lambda request: addresses.append(request.url))
        page.goto(f"{server.url}/tools/q{CALLS}")
        for attempt, reason in [("wrong ✗", "needs a key"), (key, "not one of")]:
            expect(page.locator("#key-reason")).to_contain_text(reason)
            expect(field(page, "API key")).to_be_focused()
            page.keyboard.insert_text(attempt)
            page.keyboard.press("Enter")
        sees(page, 14)
        page.reload()
        sees(page, 14)
        assert run(command(page, "Servers needed"), SOJOURN_API_KEY=key)["value"] == 14
        assert key not in page.content() + "".join(addresses)
        assert all(address.startswith(f"{server.url}/tools/q") for address in addresses)

        press(page, "Forget key")
        drop(page, "late.csv", "a,b\n1,2\n")
        expect(page.locator("#log-fault")).to_contain_text("API key")
        field(page, "API key").fill(key)
        press(page, "Use this key")
        expect(page.locator("#log-fault")).to_contain_text("No column plainly holds")


def test_the_reference_renders(page):
    page.goto("/docs")
    expect(page.locator('.opblock-summary-path[data-path="/v1/sizing"]')).to_be_visible()
