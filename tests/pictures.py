"""Takes the pictures of the README and the tutorials again: `make pictures`."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from support.tutorials import DOCS, follow

# By tutorial: the picture, the page that the tutorial makes, and the part of it or its top pixels.
PICTURES = {
    "leaderboard": [
        ("home", "site/index.html", 770),
        ("card", "site/index.html", ".card"),
        ("ranking", "site/mean-variance.html", "#scores"),
        ("heat-map", "site/mean-variance.html?instances=sector-limits&methods=package", ".heat"),
    ],
    "method": [("own-method", "results/quick/site/mean-variance.html", "#trade-off figure")],
    "rebalance": [("report", "report.html", 1080), ("backtest", "backtest.html", "figure")],
}
WIDTH = 1280


def main():
    with sync_playwright() as driver, tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        path = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = driver.chromium.launch(executable_path=path)
        page = browser.new_page(viewport={"width": WIDTH, "height": 1400})
        for tutorial, pictures in PICTURES.items():
            list(follow(tutorial, folder))
            for name, address, part in pictures:
                page.goto(f"{folder.as_uri()}/{address}", wait_until="networkidle")
                page.add_style_tag(content=".bar { position: static; }")
                file = DOCS / "pictures" / f"{name}.png"
                if isinstance(part, int):
                    page.screenshot(
                        path=file, clip={"x": 0, "y": 0, "width": WIDTH, "height": part}
                    )
                else:
                    page.locator(part).first.screenshot(path=file)
                print(file)


if __name__ == "__main__":
    main()
