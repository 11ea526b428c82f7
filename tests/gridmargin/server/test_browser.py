import datetime as dt
import re
import shutil

import pytest

from gridmargin.home.config import load_zone
from gridmargin.home.paths import page_path
from tests.gridmargin.server.serving import NAME, TOKEN, served

pytestmark = pytest.mark.services
SCREENS = pytest.mark.parametrize(("width", "height", "scheme"), [(390, 760, "dark"), (1280, 720, "light")])


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, timeout=300_000)


def open_tab(browser, width=1280, height=720, scheme="light", **options):
    tab = browser.new_page(viewport={"width": width, "height": height}, color_scheme=scheme, **options)
    tab.set_default_timeout(300_000)
    tab.requests, tab.events = [], []
    tab.on("request", lambda request: tab.requests.append(request.url))
    for kind in ("dialog", "pageerror", "console"):
        tab.on(kind, lambda event: tab.events.append(event))
    return tab


@SCREENS
def test_the_saved_pages_first_screen_answers_and_nothing_overflows(browser, worked, width, height, scheme):
    tab, saved = (
        open_tab(browser, width, height, scheme, offline=True),
        page_path(worked, load_zone(worked, NAME)),
    )
    tab.goto(saved.as_uri())
    assert tab.inner_text("h1") == NAME
    assert tab.locator(".answer strong").count() == 3
    assert tab.locator(".answer strong").last.bounding_box()["y"] <= height - 30
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
    fan = tab.locator("#forecast .plot .outer").first.bounding_box()
    assert fan["width"] > 200 and fan["height"] > 40
    assert tab.locator("#forecast text").first.bounding_box()["height"] >= 11
    red = int(re.search(r"\d+", tab.evaluate("getComputedStyle(document.body).backgroundColor"))[0])
    assert (red < 128) == (scheme == "dark")
    assert (tab.requests, tab.events) == ([saved.as_uri()], [])


def test_a_saved_page_shows_that_it_has_expired_and_without_scripts_when_it_will(browser, worked):
    saved, late = page_path(worked, load_zone(worked, NAME)).as_uri(), open_tab(browser)
    late.clock.set_fixed_time(dt.datetime.now(dt.UTC) + dt.timedelta(days=2))
    late.goto(saved)
    assert "this page expired on" in late.inner_text("main") and not late.is_visible("#answers")
    mailed = open_tab(browser, java_script_enabled=False)
    mailed.goto(saved)
    assert re.match(r"This is a saved page. Do not act on it after \w+ \d+", mailed.inner_text("main"))


@SCREENS
def test_the_served_page_works_by_keyboard_and_asks_no_other_host(browser, home, width, height, scheme):
    tab = open_tab(browser, width, height, scheme)
    with served(home) as address:
        tab.goto(address)
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        tab.keyboard.press("Tab")
        tab.keyboard.press("Enter")
        week = tab.locator("[data-chart=week]")
        week.locator("canvas").wait_for()
        assert tab.inner_text("h1") == NAME and tab.evaluate("document.documentElement.scrollWidth") <= width

        def under_cursor(share):
            area = week.locator(".u-over")
            area.hover(position={"x": share * area.bounding_box()["width"], "y": 50})
            return week.locator(".u-legend").inner_text()

        week.locator(".plot").focus()
        before = week.locator(".u-legend").inner_text()
        tab.keyboard.press("ArrowLeft")
        assert before != week.locator(".u-legend").inner_text()
        assert re.search(r"Median\s*[\d,]+ MW.*Supply\s*9,000 MW", whole := under_cursor(0.9), re.S)
        tab.keyboard.press("+")
        assert under_cursor(0.9) != whole
        tab.keyboard.press("Escape")
        assert under_cursor(0.9) == whole

        tab.get_by_label("Your name").first.fill("Ada")
        tab.get_by_label("Token").first.fill(TOKEN)
        tab.keyboard.press("Enter")
        tab.get_by_text("Acknowledged by Ada").wait_for()
    assert all(url.startswith(address) for url in tab.requests) and not tab.events
