"""Draw the README's picture of scores from a report: python benchmarks/draw_result.py OUT/report docs/result.png

OUT is that of twelve_airports.py. It needs Chromium on the PATH.
"""

import sys
from pathlib import Path

from browser import offline_page

OLA_5 = "figure:has(#chart-scores-2)"  # The third table, after those of OLAs 1 and 3.

if __name__ == "__main__":
    report, picture = map(Path, sys.argv[1:])
    with offline_page() as page:
        page.goto((report / "leaderboard.html").resolve().as_uri())
        page.add_style_tag(content="figure { padding: 0 16px 8px }")
        page.locator(OLA_5).scroll_into_view_if_needed()
        page.locator(f"{OLA_5} .point").first.wait_for()
        page.locator(OLA_5).screenshot(path=picture)
