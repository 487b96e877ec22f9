"""The report in Chromium."""

import itertools

import pytest

from support.tools import need, need_module
from v4l2emu import Emulator, VirtualClock
from v4l2emu.trace.report import report

QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
HOSTILE = '"><img src=x onerror=alert(1)></title></style><script>alert(1)</script>&amp;'


@pytest.fixture(scope="module")
def browser():
    need_module("playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=need("chromium"), args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens the report of a trace. The page must fetch nothing, and log nothing."""
    page, path, events = browser.new_page(), tmp_path / "report.html", []
    page.on("request", lambda request: request.url == path.as_uri() or events.append(request.url))
    page.on("console", lambda message: events.append(message.text))

    def show(trace):
        path.write_text(report(trace)[0], "utf-8")
        page.goto(path.as_uri())
        assert not events
        return page

    yield show
    page.close()


@pytest.fixture(scope="module")
def cable_pulled(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "cable-pulled.jsonl"
    options = {"scenario": "cable-pulled", "clock": VirtualClock(), "trace": path}
    with (
        Emulator("hdmi-capture", **options) as emulator,
        emulator.open().capture(follow=True, timeout=5) as frames,
    ):
        assert len(list(itertools.islice(frames, 50))) == 50
    return path


def test_a_pulled_cable_is_in_every_part_of_the_page(show, cable_pulled):
    page = show(cable_pulled)
    lanes = page.locator("#timeline rect.signal, #timeline rect.trouble")
    assert [text.split()[0] for text in lanes.all_text_contents()] == [
        *("1920x1080p60", "no-cable", "1280x720p50")
    ]
    first, gap, _ = (lane.bounding_box() for lane in lanes.all())
    assert gap["width"] / first["width"] == pytest.approx(2 / (31 / 60), rel=0.05)
    assert "None" in page.inner_text("#advice")
    assert "S_DV_TIMINGS\t1280x720p50" in page.inner_text("#negotiation")
    assert "now has no cable" in page.inner_text("#signal")
    assert "ENOLINK: no signal" in page.inner_text("#refusals")
    streams = page.locator(".stream").all()
    assert [stream.locator("rect.done").count() for stream in streams] == [30, 20]
    assert [stream.locator("rect.interval").count() for stream in streams] == [29, 19]


def test_advice_drops_and_changes_are_shown_and_the_calls_unfold(show, version_1):
    page = show(version_1)
    assert page.locator(".advice code").all_inner_texts()[:2] == ["reserved-fields", "frames-lost"]
    assert page.locator("#streams rect.missing").is_visible()
    assert page.locator("#streams rect.damaged").is_visible()
    assert "pixelformat YUYV -> GREY" in page.inner_text("#negotiation .changes")
    page.click("nav >> text=Calls")
    assert not (querycap := page.locator("#calls >> text=QUERYCAP")).is_visible()
    page.click("#calls summary")
    assert querycap.is_visible()


def test_the_page_is_light_or_dark_and_fits_a_phone(show, version_1):
    page, reds = show(version_1), {}
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
        reds[scheme] = int(colour.removeprefix("rgb(").split(",")[0])
    assert reds["dark"] < 50 and reds["light"] > 200
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_text_from_the_trace_stays_text(show, stored_lines, write_trace):
    keys = {"node", "card", "driver", "reason", "signal", "setting", "pixelformat", "rule", "errno"}

    def spoiled(fields):
        return {
            key: spoiled(value)
            if isinstance(value, dict)
            else value + HOSTILE
            if key in keys
            else value
            for key, value in fields.items()
        }

    page = show(write_trace(map(spoiled, stored_lines)))
    assert page.locator("img, script, [onerror]").count() == 0
    for part in ("header", "#timeline", "#advice", "#negotiation", "#streams", "#refusals"):
        assert HOSTILE in page.text_content(part)


def test_the_policy_would_stop_a_script_or_a_style_that_got_in(show, version_1):
    page = show(version_1)
    effects = page.evaluate("""() => {
        const script = document.createElement("script"), style = document.createElement("style");
        script.textContent = "window.ran = true";
        style.textContent = "body { display: none }";
        document.head.append(script, style);
        return [window.ran === true, getComputedStyle(document.body).display];
    }""")
    assert effects == [False, "block"]
