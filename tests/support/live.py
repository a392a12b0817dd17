"""Reading and moving the live chart."""

from tests.support.server import settle

INFECTED = "Array.from(document.querySelector('.em-chart').data[0].y)"
LINE = "document.querySelector('.em-chart .js-line').getAttribute('d')"


def tile(page, name):
    return page.locator(f'[data-tile="{name}"] strong').inner_text()


def box(page, name):
    return page.locator(f'.em-slider[data-name="{name}"] .em-box')


def type_value(page, name, text):
    if not box(page, name).is_visible():
        page.locator(f'details:has([data-name="{name}"]) summary').click()
    box(page, name).fill(text)
    box(page, name).press("Enter")
    settle(page)


def grab(page, name):
    """Press the mouse on a slider's thumb. Returns a function that drags it to a share of the track."""
    slider = page.locator(f'.em-slider[data-name="{name}"] [type="range"]')
    slider.scroll_into_view_if_needed()
    area = slider.bounding_box()

    def move(share, steps=5):
        page.mouse.move(
            area["x"] + 8 + share * (area["width"] - 16), area["y"] + area["height"] / 2, steps=steps
        )

    move(int(slider.input_value()) / 1000, 1)
    page.mouse.down()
    return move


def release(page):
    page.mouse.up()
    settle(page)
