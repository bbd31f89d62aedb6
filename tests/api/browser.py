"""Chromium, driven as a person would drive it."""
import contextlib
import json
import os
import re
import shutil

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.keys import Keys

from tests.api.serving import OPERATOR_TOKEN, wait_for


class Browser:
    def __init__(self, driver):
        self.driver = driver

    def script(self, source, *arguments):
        return self.driver.execute_script(source, *arguments)

    def texts(self, selector):
        return self.script("return [...document.querySelectorAll(arguments[0])]"
                           ".filter(e => e.checkVisibility()).map(e => e.innerText)", selector)

    def wait_for_text(self, selector, text):
        try:
            wait_for(lambda: any(text in each for each in self.texts(selector)), 30)
        except AssertionError:
            raise AssertionError(f"no {text!r} in {selector}: {self.texts(selector)}") from None

    def find(self, label):
        """The visible control with this text or label. An open dialog hides all others."""
        return wait_for(lambda: self.script("""
            const within = document.querySelector("dialog[open]") || document;
            const found = [...within.querySelectorAll("a, button, input, select, textarea")]
                .find(e => e.checkVisibility() &&
                    [e.ariaLabel, e.innerText.trim(), e.name].includes(arguments[0]));
            found?.scrollIntoView({block: "nearest"});
            return found""", label), 30)

    def click(self, label):
        self.find(label).click()

    def double_click(self, label):
        """As slowly as a person, so that the first click has had its effect by the second."""
        webdriver.ActionChains(self.driver, duration=0).click(
            self.find(label)).pause(0.2).click().perform()

    def type_into(self, label, *keys):
        self.find(label).send_keys(Keys.CONTROL, "a", Keys.NULL, *keys)

    def press(self, *keys):
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()

    def tab_to(self, label):
        for _ in range(60):
            if label == self.script("const e = document.activeElement;"
                                    "return e.ariaLabel || e.innerText"):
                return
            self.press(Keys.TAB)
        raise AssertionError(f"the Tab key does not reach {label}")

    def activate(self, label):
        self.tab_to(label)
        self.press(Keys.ENTER)

    def sign_in(self, url, token):
        self.driver.get(url)
        wait_for(lambda: self.script("return document.activeElement.id") == "token", 30)
        self.press(token, Keys.ENTER)

    def visit(self, url, address, token=OPERATOR_TOKEN):
        """Opens a view by its address, in a tab that has signed in before."""
        signed_in = self.driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {
            "source": f"sessionStorage.setItem('bacos-token', {json.dumps(token)})"})
        self.driver.get(f"{url}/#/{address}")
        self.driver.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", signed_in)

    def set_width(self, pixels):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": pixels, "height": 900, "deviceScaleFactor": 1, "mobile": False})

    def set_theme(self, theme):
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {
            "features": [{"name": "prefers-color-scheme", "value": theme}]})

    def errors(self):
        """What the console has shown since the last call, but for the daemon's refusals."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if not re.search(r"/v1/.* status of (400|401|409)", entry["message"])]


@contextlib.contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    for flag in ("--headless=new", "--disable-gpu", "--disable-dev-shm-usage",
                 "--window-size=1280,1000", "--no-proxy-server",
                 "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
        options.add_argument(flag)
    if os.geteuid() == 0:  # Chromium refuses to use its sandbox as root
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        yield Browser(driver)
