"""Chromium, driven as a person would drive it."""
import contextlib
import os
import shutil

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.keys import Keys

from tests.api.serving import wait_for


class Browser:
    def __init__(self, driver):
        self.driver = driver

    def script(self, source, *arguments):
        return self.driver.execute_script(source, *arguments)

    def texts(self, selector):
        return self.script("return [...document.querySelectorAll(arguments[0])]"
                           ".filter(e => e.offsetParent).map(e => e.innerText)", selector)

    def wait_for_text(self, selector, text):
        wait_for(lambda: any(text in each for each in self.texts(selector)), 30)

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

    def set_theme(self, theme):
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {
            "features": [{"name": "prefers-color-scheme", "value": theme}]})

    def errors(self):
        """What the console has shown since the last call, but for the 401 that asks for a token."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if "status of 401" not in entry["message"]]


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
