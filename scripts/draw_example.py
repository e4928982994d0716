"""Redraw the README's picture: the first screen of the report that ``tenseg demo`` writes.

The demo's ledger is simulated. The screenshot needs Chromium.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps  # Installed with matplotlib.

PICTURE = Path(__file__).resolve().parent.parent / "docs/example.png"

#: Hides the rest of the page, and labels the data.
EXCERPT = """<style>
main > :not(#summary), #summary > :is(p, #notes) { display: none; }
h1::after { content: " (simulated data)"; color: #596475; font-weight: 400; }
</style>"""


def screenshot(page: Path) -> Image.Image:
    if not (browser := shutil.which("chromium")):
        sys.exit("Chromium is needed to draw the picture.")
    image = page.with_suffix(".png")
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking"
    command = [
        browser,
        *flags.split(),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={page.with_name('profile')}",
        "--window-size=1280,1000",
        f"--screenshot={image}",
        page.as_uri(),
    ]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    return Image.open(image).convert("RGB")


def draw(report: Path) -> None:
    html = report.read_text("utf-8").replace("</head>", f"{EXCERPT}</head>")
    (excerpt := report.with_name("excerpt.html")).write_text(html, "utf-8")
    image = screenshot(excerpt)
    image = ImageOps.expand(image.crop(ImageOps.invert(image).getbbox()), 14, "white")
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "tenseg", "demo", folder], check=True)
        draw(Path(folder, "demo-report.html"))
