"""Time each move of a page's slider across its whole period, in Chromium with no GPU.

    python benchmarks/speed/scrubbing.py out.html

A move is timed from the slider's event until the page is laid out and the canvases in sight have their pixels. The
last column is all the CPU time of the page's main thread, between the moves too, which a busy machine does not inflate.
"""

import shutil
import sys
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

MOVES = 150
SCRUB = """async (moves) => {
    const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    await frame(), await frame();
    const slider = document.getElementById("time");
    const inSight = [...document.querySelectorAll("canvas")].filter((canvas) => {
        const { top, bottom } = canvas.getBoundingClientRect();
        return bottom > 0 && top < innerHeight;
    });
    const times = [];
    for (let move = 1; move <= moves; move++) {
        const start = performance.now();
        slider.value = +slider.min + ((slider.max - slider.min) * move) / moves;
        slider.dispatchEvent(new Event("input"));
        document.body.offsetHeight;
        for (const canvas of inSight) canvas.getContext("2d").getImageData(0, 0, 1, 1);
        times.push(performance.now() - start);
        await frame();
    }
    return times;
}"""
# Each case has the section at the top of the window, and a control to click first.
CASES = {
    "the road": ("#maps", None),
    "the road, zoomed to a junction": ("#maps", ".ranking button"),
    "the road, following a vehicle": ("#maps", "#vehicles tbody button"),
    "time and space, speed and acceleration": ("#time-space", None),
    "occupancy and the queue": ("#occupancy", None),
}

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
    print("| in sight | median ms | 95th percentile ms | mean CPU ms |\n|---|---|---|---|")
    for name, (section, control) in CASES.items():
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(Path(sys.argv[1]).resolve().as_uri())
        page.wait_for_selector("body[data-ready]")
        if control:
            page.locator(control).first.click()
        page.locator(f"{section} figure").first.evaluate("node => node.scrollIntoView()")
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        median, tail = np.percentile(page.evaluate(SCRUB, MOVES), (50, 95))
        metrics = {each["name"]: each["value"] for each in session.send("Performance.getMetrics")["metrics"]}
        print(f"| {name} | {median:.1f} | {tail:.1f} | {1e3 * metrics['TaskDuration'] / MOVES:.1f} |")
        page.close()
