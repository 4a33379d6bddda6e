"""Regenerate the README's picture of a report's first page: `python tools/draw_first_page.py`.

It needs Chromium and Poppler's pdftoppm on the PATH.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image, ImageOps

import allocheck

CHECKOUT = Path(__file__).resolve().parent.parent
PICTURE = CHECKOUT / "docs" / "first-page.png"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_EXAMPLE = "tail_count_es.py"
_DOTS_PER_INCH, _COLOURS, _MARGIN = 110, 48, 24
# The median loss of each line, and the σ of its logarithm.
_LINES = {
    "Property": (12e6, 0.5),
    "Motor": (25e6, 0.2),
    "Liability": (9e6, 0.45),
    "Marine": (3e6, 0.6),
    "Aviation": (1.5e6, 0.8),
    "Credit": (2e6, 0.7),
    "Cyber": (1e6, 0.9),
    "Catastrophe": (4e6, 1.1),
}


def simulated_years(count: int = 10_000) -> pd.DataFrame:
    """Invented lognormal losses of eight lines, with a common factor."""
    random = np.random.default_rng(1)
    shocks = 0.5 * random.normal(size=(count, 1)) + 0.87 * random.normal(size=(count, len(_LINES)))
    medians, sigmas = np.array(list(_LINES.values())).T
    return pd.DataFrame((medians * np.exp(sigmas * shocks)).round(), columns=list(_LINES))


def chromium(page: Path, *options: str) -> str:
    """Open a local file in headless Chromium, and return what that prints."""
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        f"--user-data-dir={page.with_suffix('.profile')}",
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    command = [CHROMIUM, *flags, *options, page.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


def printed(page: Path) -> Path:
    pdf = page.with_suffix(".pdf")
    chromium(page, "--no-pdf-header-footer", f"--print-to-pdf={pdf}")
    return pdf


def main() -> None:
    if not (CHROMIUM and shutil.which("pdftoppm")):
        sys.exit("error: install Chromium and Poppler (pdftoppm), and put both on the PATH")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copy(CHECKOUT / "examples" / _EXAMPLE, folder)
        simulated_years().to_csv("years.csv", index=False)
        report = Path("report.html").resolve()
        options = {"like": "euler-es", "data": "years.csv", "data_sign": "loss"}
        allocheck.audit(f"{_EXAMPLE}:allocate", report=report, **options)
        first = ["-png", "-singlefile", "-r", str(_DOTS_PER_INCH)]
        subprocess.run(["pdftoppm", *first, printed(report), "first"], check=True)
        sheet = Image.open("first.png").convert("RGB")
    written = sheet.crop(ImageOps.invert(sheet).getbbox())
    framed = ImageOps.expand(ImageOps.expand(written, _MARGIN, "white"), 1, "lightgrey")
    framed.quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)
    print(f"Wrote {PICTURE.relative_to(CHECKOUT)}, {PICTURE.stat().st_size:,} bytes.")


if __name__ == "__main__":
    main()
