"""Reading the page of a run as its user does: from its text and its pixels."""

import base64
import io

import numpy as np
from PIL import Image, ImageColor


def clock(page):
    return float(page.each("#clock")[0].removesuffix(" s"))


def painted(page, selector, colour):
    """For each canvas, the middle of the pixels of a colour, as shares of its width and height; None without any."""
    script = f"""(() => {{
        const pixels = new Uint32Array(node.getContext("2d").getImageData(0, 0, node.width, node.height).data.buffer);
        let [count, x, y] = [0, 0, 0];
        pixels.forEach((pixel, at) => {{
            if (pixel !== 0xff{colour[5:]}{colour[3:5]}{colour[1:3]}) return;
            [count, x, y] = [count + 1, x + (at % node.width), y + Math.floor(at / node.width)];
        }});
        return count ? [x / count / node.width, y / count / node.height] : null;
    }})()"""
    return page.each(f"{selector} canvas", script)


def pixels(page, selector, colour, panel=0):
    """Where a canvas has a colour, as rows of booleans."""
    address = page.page.locator(f"{selector} canvas").nth(panel).evaluate("node => node.toDataURL()")
    image = Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))).convert("RGBA")
    return (np.asarray(image) == ImageColor.getcolor(colour, "RGBA")).all(axis=2)


def click_pixel(page, selector, row, column):
    left, top = page.point(f"{selector} canvas", 0, 0)
    page.page.mouse.click(left + column + 0.5, top + row + 0.5)


def pictures(page, selector="#maps"):
    return page.each(f"{selector} canvas", "node.toDataURL()")


def selected(page):
    return page.each("#vehicle", "node.value")[0]


def enter_id(page, text):
    page.click("#vehicle")
    page.press("ControlOrMeta+a", *str(text), "Enter")


def texts(tab, selector):
    return tab.each(f"{selector} canvas", "node.texts.map(({text}) => text)")[0]
