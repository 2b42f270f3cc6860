"""A tab of Chromium, driven by Playwright with real mouse and key events, and what the pages' tests ask of one."""

from PIL import ImageColor

WIDTHS = (390, 1000, 1440)

# Canvases keep no text, so it is noted as it is written.
NOTE_CANVAS_TEXT = """{
    const pen = CanvasRenderingContext2D.prototype;
    const { fillText, reset } = pen;
    pen.reset = function () { this.canvas.texts = []; reset.call(this); };
    pen.fillText = function (text, x, y) {
        this.canvas.texts.push({ text: String(text), x, y, colour: this.fillStyle });
        fillText.call(this, text, x, y);
    };
}"""

# For each text, its colour and that of the nearest background behind it.
TEXT_COLOURS = """() => {
    const behind = (node) => {
        const colour = node ? getComputedStyle(node).backgroundColor : "rgb(255, 255, 255)";
        return colour === "rgba(0, 0, 0, 0)" ? behind(node.parentElement) : colour;
    };
    const found = [];
    for (const node of [...document.body.querySelectorAll("*")].filter((each) => each.checkVisibility())) {
        const add = (text, part) => found.push([text, getComputedStyle(node, part).color, behind(node)]);
        if ([...node.childNodes].some((child) => child.nodeType === 3 && child.data.trim())) add(node.textContent);
        if (node.placeholder) add(node.placeholder, "::placeholder");
        if (node.dataset.heading) add(node.dataset.heading, "::before");
        for (const { text, colour } of node.texts ?? []) found.push([text, colour, behind(node)]);
    }
    return found;
}"""


class Tab:
    def __init__(self, context):
        self.page, self.complaints, self.requests = context.new_page(), [], []
        self.page.set_default_timeout(120_000)
        self.page.add_init_script(NOTE_CANVAS_TEXT)
        self.page.on("pageerror", lambda error: self.complaints.append(error))
        self.page.on("console", lambda line: line.type == "error" and self.complaints.append(line.text))
        self.page.on("request", lambda request: self.requests.append(request.url))

    def open(self, file, width=1440, fragment=""):
        self.page.set_viewport_size({"width": width, "height": 1000})
        if fragment:
            self.page.goto("about:blank")  # a change of fragment alone would not load the page again
        self.page.goto(file.as_uri() + fragment)
        self._wait_for_the_script()
        return self

    def reload(self):
        self.page.reload()
        self._wait_for_the_script()

    def _wait_for_the_script(self):
        if self.each("script"):
            self.wait_for("document.body.dataset.ready")

    def resize(self, width):
        self.page.set_viewport_size({"width": width, "height": 1000})
        self.value("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def value(self, expression):
        return self.page.evaluate(expression)

    def wait_for(self, condition):
        """Playwright's own waiting evaluates strings inside the page, which its security policy forbids."""
        for _ in range(2400):
            assert not self.complaints
            if self.value(f"Boolean({condition})"):
                return
            self.page.wait_for_timeout(50)
        raise AssertionError(f"never: {condition}")

    def each(self, selector, expression="node.textContent"):
        return self.page.locator(f"css={selector}").evaluate_all(f"nodes => nodes.map(node => {expression})")

    def boxes(self, selector):
        return self.each(selector, "node.getBoundingClientRect().toJSON()")

    def point(self, selector, across=0.5, down=0.5):
        """Scroll to the first match, and return a point at these shares of its width and height."""
        node = self.page.locator(selector).first
        box = node.evaluate("node => (node.scrollIntoView({block: 'center'}), node.getBoundingClientRect().toJSON())")
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end)
        self.page.mouse.up()

    def click(self, selector, across=0.5, down=0.5):
        self.page.mouse.click(*self.point(selector, across, down))

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def scrolls_sideways(self):
        return self.value("document.documentElement.scrollWidth > document.documentElement.clientWidth")

    def faint_texts(self):
        """Those below WCAG's level AA."""
        return [found for found in self.value(TEXT_COLOURS) if contrast(*found[1:]) < 4.5]


def contrast(*colours):
    def luminance(colour):
        shares = [channel / 255 for channel in ImageColor.getrgb(colour)]
        linear = [share / 12.92 if share <= 0.04045 else ((share + 0.055) / 1.055) ** 2.4 for share in shares]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]

    darker, lighter = sorted(map(luminance, colours))
    return (lighter + 0.05) / (darker + 0.05)
