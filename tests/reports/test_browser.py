"""The HTML report in headless Chromium, on the screen and on paper."""

import html
import json
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from draw_first_page import CHROMIUM, chromium, printed

from allocheck.portfolios.portfolio import Portfolio
from allocheck.reports.pages.audit_report import audit_page
from allocheck.reports.render.files import write_page

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH")

# The report allows no script, so a frame around it does the measuring.
FRAME = """<iframe src="report.html" width="673" height="900"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  const spills = all("html").filter(e => e.scrollWidth > e.clientWidth).length;
  // Chromium shrinks a page that is too wide for the paper, so measure under the print rules.
  for (const rule of page.styleSheets[0].cssRules) if (rule.media) rule.media.mediaText = "all";
  document.querySelector("pre").textContent = JSON.stringify({
    pictures: all("img").map(image => [image.alt, image.naturalWidth > 0]),
    addresses: all("[src], [href]").map(e => e.getAttribute("src") || e.getAttribute("href"))
      .map(address => address.slice(0, 5)),
    markup: all("script, b, i, link").length,
    cut: spills + all("html, .scroll, pre").filter(e => e.scrollWidth > e.clientWidth).length,
  });
};
</script>"""


def widened(result):
    """With a case of many units, long names and long numbers, as the user's data can give."""
    names = [f"Commercial_property_catastrophe_{k}" for k in range(9)]
    table = Portfolio(np.random.default_rng(0).normal(0, 1e9, (2167, 9)), units=names)
    lead, *others = result.results
    case = replace(lead.evidence.case, portfolio=table)
    witness = replace(lead.evidence.witness, portfolios=[], units=(names[0],))
    evidence = replace(lead.evidence, case=case, witness=witness)
    return replace(result, results=[replace(lead, evidence=evidence), *others])


@pytest.fixture(scope="module")
def report(audits, tmp_path_factory):
    path = tmp_path_factory.mktemp("browser") / "report.html"
    write_page(path, audit_page([*audits.values(), widened(audits["defect"])]))
    return path


def test_pictures_load_nothing_is_fetched_and_all_fits_the_width_of_a4(report):
    frame = report.with_name("frame.html")
    frame.write_text(FRAME)
    dom = chromium(frame, "--allow-file-access-from-files", "--hide-scrollbars", "--dump-dom")
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom)[1]))
    assert all(loaded for _, loaded in seen["pictures"])
    for subject in ("distribution function", "stand-alone capital", "RORAC"):
        assert any(subject in caption for caption, _ in seen["pictures"])
    assert all(address.startswith(("data:", "#")) for address in seen["addresses"])
    assert (seen["markup"], seen["cut"]) == (0, 0)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext (Poppler) is not on the PATH")
def test_it_prints_on_a4_inside_the_margins(report):
    command = ["pdftotext", "-bbox", printed(report), "-"]
    boxes = subprocess.run(command, capture_output=True, check=True).stdout.decode()
    sizes = re.findall(r'<page width="(.*?)" height="(.*?)"', boxes)
    assert {(round(float(w)), round(float(h))) for w, h in sizes} == {(595, 842)}
    # 16 mm are 45 points.
    assert max(map(float, re.findall(r'xMax="(.*?)"', boxes))) < 595 - 44
    assert all("<word" in page for page in boxes.split("<page ")[1:])
    assert ">=SUM(A1)<" in boxes
    assert all(">Page</word>" in page for page in boxes.split("<page ")[1:])
