"""A page from the disk in a real browser, with all that it asked for and all that went wrong."""

from pathlib import Path


class Tab:
    def __init__(self, browser, path, offline=True):
        self.page = page = browser.new_page(viewport={"width": 1000, "height": 700}, offline=offline)
        self.requests, self.errors = [], []
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(error.message))
        page.on("dialog", lambda dialog: (self.errors.append(dialog.message), dialog.dismiss()))
        page.goto(Path(path).absolute().as_uri())
