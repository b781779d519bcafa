"""The live page, served in this process."""

import http.client
import json
import threading
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np

from kltrig.golden.kl.settings import KlSettings
from kltrig.host.link.identity import Losses
from kltrig.host.link.updates import Update
from kltrig.host.link.watch import watch
from kltrig.host.settings.profile import Profile
from kltrig.host.view.page import Page
from kltrig.host.view.server import PageServer

from .processes import wait_until
from .virtual_boards import PERIOD, SMALL_BUILD, bursts, served

SETTINGS = {"period": PERIOD, "window": 16, "bins": 8, "references": 2, "range": "-1200:1200", "threshold": 1}
CYCLE, FAULT = 8 * PERIOD, 4 * PERIOD + 40
QUIET = Update(
    samples=0, armed=True, events=[], peaks=[0.1], saved=[], losses=Losses(), clock_stopped=False, threshold=1
)


def page_of_a_mock(steered):
    live = SimpleNamespace(
        port="<b>port</b>",
        identity=SimpleNamespace(record_step=1),
        profile=Profile(detector="kld", sample_rate=None, settings={"period": PERIOD}),
        settings=KlSettings(period=PERIOD, window=16, threshold=1),
        **{
            name: lambda *values, name=name: steered.append((name, *values))
            for name in ("set_threshold", "set_single", "arm", "force", "look")
        },
    )
    page = Page(live)
    page.take(QUIET)
    return page


def board_with_faults(folder, pulses=None):
    """One in each cycle, so that a test waits little. `SETTINGS` suit its signal."""
    np.save(path := folder / "faults.npy", bursts(32, faults=range(FAULT, 32 * PERIOD, CYCLE)))
    return served(pulses, source="adc", input=path, **SMALL_BUILD)


def request(url, name, body=None, method="POST", **headers):
    """The status, the headers and the content. By default it asks as the page does; None drops a header."""
    address = urlsplit(url).netloc
    headers = {"Origin": f"http://{address}", "Content-Type": "application/json"} | headers
    connection = http.client.HTTPConnection(address, timeout=30)
    try:
        text = None if method != "POST" else body if isinstance(body, bytes) else json.dumps(body or {})
        connection.request(method, f"/{name}", text, {key: value for key, value in headers.items() if value})
        response = connection.getresponse()
        content = response.read()
    finally:
        connection.close()
    is_json = response.headers.get_content_type() == "application/json"
    return response.status, response.headers, json.loads(content) if is_json else content


@contextmanager
def viewed(port, on_update, **options):
    """The URL of the page of a board that a thread follows."""
    with PageServer(0) as server, watch(port, keep_records=True, **options) as live:
        page = Page(live)
        server.open(page.answer)

        def follow():
            for update in live:
                page.take(update)
                on_update(update)

        (thread := threading.Thread(target=follow)).start()
        try:
            wait_until(lambda: request(server.url, "state")[0] == 200)
            yield server.url
        finally:
            live.stop()
            thread.join()
