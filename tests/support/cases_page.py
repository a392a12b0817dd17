"""Giving the Fit page a file."""

from playwright.sync_api import expect

from tests.support.server import settle


def upload(page, name, data, *, replacing=False):
    (page.get_by_role("button", name=name) if replacing else page.get_by_role("radio", name="Upload")).click()
    settle(page)
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
    page.locator("[class*=st-key-cases-file] input[type=file]").set_input_files(file)
    expect(page.locator(".st-key-case-input")).to_contain_text(name)
    settle(page)
