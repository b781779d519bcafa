"""The page in headless Chromium, against the virtual board."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys

from kltrig.golden.detector import Event
from kltrig.host.view.server import PageServer
from support.browser import chromium
from support.pages import CYCLE, FAULT, QUIET, SETTINGS, board_with_faults, page_of_a_mock, viewed
from support.processes import wait_until
from support.virtual_boards import PERIOD


class Tab:
    def __init__(self, browser, url):
        self.browser, self.run = browser, browser.execute_script
        browser.get(url)

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def wait_for(self, selector, text):
        script = """const [selector, text, done] = arguments, look = () =>
            document.querySelector(selector)?.textContent.includes(text) ? done() : setTimeout(look, 50);
            look()"""
        self.browser.set_script_timeout(60)
        self.browser.execute_async_script(script, selector, text)

    def traces(self, plot):
        return self.run("return document.getElementById(arguments[0]).data", plot)

    def set_threshold(self, value):
        self.find("#threshold").send_keys(Keys.CONTROL, "a", Keys.NULL, str(value), Keys.ENTER)

    def press(self, key):
        ActionChains(self.browser).send_keys(key).perform()


@pytest.mark.ci
def test_a_user_watches_chooses_an_event_and_steers(tmp_path):
    pulses, updates = [], []

    def let_faults_pass(count):
        """By the score, which goes on whatever the pin does."""
        since = len(updates)
        wait_until(lambda: sum(peak > 1 for update in updates[since:] for peak in update.peaks) >= count)

    with (
        chromium() as browser,
        board_with_faults(tmp_path, pulses) as port,
        viewed(port, updates.append, **SETTINGS) as url,
    ):
        tab = Tab(browser, url)
        tab.wait_for("#signal-title", "over one period")
        first = tab.traces("signal")[0]["y"]
        wait_until(lambda: tab.traces("signal")[0]["y"] != first)
        second = tab.traces("signal")[0]["y"]
        assert len(second) == PERIOD and np.corrcoef(first, second)[0, 1] > 0.85

        tab.wait_for("#events tr:last-child", "fired, saved")
        tab.find("#events tr:last-child button").send_keys(Keys.ENTER)
        tab.wait_for("#signal-title", "Samples of event 1")
        record = next(record for update in updates for record in update.records)
        assert tab.traces("signal")[0]["y"] == record.words.tolist()
        assert abs(record.words[record.trigger - record.first] + 300) < 250  # the fault's level
        assert [trace["name"].split()[-1] for trace in tab.traces("detail")] == ["earlier", "window"]
        tab.press(Keys.ESCAPE)
        tab.wait_for("#signal-title", "over one period")

        # The simulated board is slow, so each period must give the plot a point.
        assert sum(len(update.peaks) for update in updates) > updates[-1].samples / PERIOD / 2

        armed_since = len(updates)
        tab.set_threshold(50)
        wait_until(lambda: updates[-1].threshold == 50)
        let_faults_pass(1)
        pulses.clear()
        let_faults_pass(2)
        assert not pulses and tab.traces("score")[1]["y"][-1] == 50

        tab.find("#single").click()
        wait_until(lambda: updates[-1].single)
        tab.set_threshold(SETTINGS["threshold"])
        tab.wait_for("#status", "Stopped")
        let_faults_pass(2)
        tab.press(Keys.TAB + "f")  # out of the threshold's field
        tab.wait_for("#events", "forced, saved")
        assert len(pulses) == 1 and 0 <= pulses[0].sample % CYCLE - FAULT < PERIOD // 4
        tab.wait_for("#events", "held off")
        tab.find("#arm").click()
        wait_until(lambda: len(pulses) == 2)
        # A warm-up would give periods with no score.
        assert all(update.armed and all(update.peaks) for update in updates[armed_since:])

        fetched = tab.run("return performance.getEntriesByType('resource').map(entry => entry.name)")
        assert fetched and all(name.startswith(url) for name in fetched)
        # The policy refuses the style sheet of Plotly's maps, which the page does not use.
        complaints = [entry["message"] for entry in browser.get_log("browser")]
        assert len(complaints) <= 1 and all("inline style" in text for text in complaints), complaints


@pytest.mark.ci
def test_names_stay_text():
    page = page_of_a_mock([])
    event = Event(1000, 1009, 1005, 2.0).noting(fired=True, kind="<b>kind</b>")
    page.take(replace(QUIET, events=[event], warnings=["<b>cause</b> &amp; cure"]))
    with chromium() as browser, PageServer(0) as server:
        server.open(page.answer)
        tab = Tab(browser, server.url)
        tab.wait_for("#events", "fired")
        assert tab.find("#board").text.startswith("<b>port</b>")
        assert tab.find("#warnings").text == "<b>cause</b> &amp; cure"
        assert "<b>kind</b>" in tab.find("#events").text
        assert not browser.find_elements("css selector", "b")


@pytest.mark.long
def test_memory_stays_flat_over_ten_times_the_events_with_the_page_open(tmp_path):
    counted, sizes = [0], []

    def count(update):
        counted[0] += len(update.events)

    noisy = SETTINGS | {"threshold": 0.05, "event_gap": 0}
    with (
        chromium() as browser,
        board_with_faults(tmp_path) as port,
        viewed(port, count, **noisy) as url,
    ):
        tab = Tab(browser, url)
        tab.wait_for("#signal-title", "over one period")
        tracemalloc.start()
        try:
            counted[0] = 0
            for events in (250, 2500):
                wait_until(lambda: counted[0] >= events, 600)  # noqa: B023
                browser.execute_cdp_cmd("HeapProfiler.collectGarbage", {})
                heap = browser.execute_cdp_cmd("Runtime.getHeapUsage", {})["usedSize"]
                nodes = browser.execute_cdp_cmd("Memory.getDOMCounters", {})["nodes"]
                sizes.append((tracemalloc.get_traced_memory()[0], heap, nodes))
        finally:
            tracemalloc.stop()
    print("bytes of Python, bytes of JavaScript, nodes:", sizes)
    (python, heap, nodes), (python_later, heap_later, nodes_later) = sizes
    assert python_later < python + 500_000 and heap_later < 1.2 * heap and nodes_later < 1.2 * nodes
