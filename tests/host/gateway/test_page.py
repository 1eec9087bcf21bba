"""The status page in Chromium, at a phone's width."""

import json
import os
import shutil

import pytest
from gateway_troubles import TROUBLES
from gateways import KANSAS, made_up, serving
from selenium import webdriver
from support import away, mixed_payload

from bench.radios import FCC_RADIO, call, offered, on_air, point, until

pytestmark = pytest.mark.skipif(not shutil.which("chromedriver"), reason="no chromedriver")
FLAGS = """headless disable-gpu disable-quic no-first-run no-proxy-server disable-sync
    disable-background-networking disable-component-update"""
MARKUP = '"><img src=x onerror="document.title=1"><script>'


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in FLAGS.split() + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_experimental_option(
        "mobileEmulation", {"deviceMetrics": {"width": 360, "height": 740}}
    )
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def texts(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
    return browser.execute_script(script, selector)


def shows(browser, text):
    return until(lambda: text in browser.execute_script("return document.body?.innerText ?? ''"))


def submit(browser, **fields):
    for name, value in fields.items():
        browser.find_element("name", name).clear()
        browser.find_element("name", name).send_keys(str(value))
    browser.find_element("tag name", "button").click()


@pytest.mark.parametrize("trouble", TROUBLES, ids=lambda trouble: trouble.__name__)
def test_each_trouble_shows(browser, tmp_path, trouble):
    with serving(tmp_path, made_up(), token="sesame") as gateway:
        said, _ = trouble(gateway)
        browser.get(f"http://127.0.0.1:{gateway.port}/?token=sesame")
        shows(browser, said)
        assert not texts(browser, ".good") and not texts(browser, "img")
        assert browser.execute_script("return document.documentElement.scrollWidth") == 360
        browser.save_screenshot(tmp_path / "page.png")


def test_an_installers_visit(browser, tmp_path):
    with serving(tmp_path, token="sesame") as gateway:
        browser.get(f"http://127.0.0.1:{gateway.port}/")
        submit(browser, token="sesame")
        shows(browser, "No payload has been received")
        frames = on_air(made_up()) + on_air(mixed_payload())[:3]
        gateway.air.write_bytes(b"noise\0" + b"".join(frames))
        shows(browser, "frames to go")
        shows(browser, "1 bad")
        shows(browser, "for 2 h 0 min more")
        assert browser.find_element("tag name", "progress").get_attribute("value") != "0"

        lat, lon = away(*KANSAS, 0, 19e3)
        request = call(location=point(lat, lon), deviceDesc=FCC_RADIO | {"serialNumber": MARKUP})
        body = gateway.fetch("/?token=sesame", json.dumps(request).encode())[1]
        powers = offered(json.loads(body)["result"])
        submit(browser, lat=str(lat).replace(".", ","), lon=lon)
        shows(browser, "34 of 34 channels are free")
        assert [t.split()[2] for t in texts(browser, "svg title")] == [
            f"{dbm:g}" for dbm in powers.values()
        ]
        assert "Channel 30: 24 dBm" in texts(browser, "svg title")
        assert browser.execute_script("return document.documentElement.scrollWidth") == 360

        submit(browser, lat=MARKUP)
        shows(browser, "Give the place in degrees")
        assert MARKUP in texts(browser, "li b") and len(texts(browser, "img, script")) == 1
        assert browser.find_element("name", "lat").get_attribute("value") == MARKUP
        loaded = browser.execute_script("return performance.getEntriesByType('resource')")
        assert all(f"127.0.0.1:{gateway.port}/" in entry["name"] for entry in loaded)
        assert not [line for line in browser.get_log("browser") if line["source"] != "network"]
    shows(browser, "The gateway is not answering")
