"""Working the Scenarios page and the dialog that saves and shares."""

from tests.support.server import settle


def press(page, name):
    page.get_by_role("button", name=name).first.click()
    settle(page)


def add_scenario(page, name):
    page.get_by_role("button", name="Add a scenario").click()
    page.get_by_role("menuitem", name=name).first.click()
    settle(page)


def outcomes(page):
    rows = page.locator(".em-outcomes tbody tr")
    rows.first.wait_for()
    return [row.locator("td").all_inner_texts() for row in rows.all()]


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name).click()
    return started.value.path().read_bytes()


def copy_link(page):
    press(page, "Save and share")
    return page.locator(".st-key-sharing-link code").inner_text().strip()


def open_file(page, content):
    """The dialog must be open."""
    file = {"name": "work.json", "mimeType": "application/json", "buffer": content}
    page.get_by_role("dialog").locator("input[type=file]").set_input_files(file)
