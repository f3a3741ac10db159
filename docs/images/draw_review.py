"""Makes the review's pictures: `python -m docs.images.draw_review data/mitdb/208`.

The tutorial's strip.png is made by the `ecgfast plot` command that stands above it.
"""

import sys
import tempfile
from pathlib import Path

import ecgfast
from tests.reviewing import LAPTOP, chromium, drag, place_of, press, serving, settle


def main(record: Path) -> None:
    with tempfile.TemporaryDirectory() as out:
        [outcome] = ecgfast.analyze_many(record, out, report=False)
        with serving(Path(out), outcome.record) as client, chromium() as browser:
            page = browser.new_page(viewport=LAPTOP)
            page.goto(f"{client.address}recording.html?name={outcome.record}")
            settle(page)
            press(page, "4")
            ends = client.ask("timing", choice="{}")["percents"]
            drag(page, "#histogram", (5, 60), place_of(page, "#histogram", ends, 88))
            page.screenshot(path=Path(__file__).with_name("review-timing.png"))
            press(page, "1", "Enter", "Enter")
            page.wait_for_selector("#toast", state="hidden")
            page.get_by_text("updating the results").wait_for(state="hidden")
            page.screenshot(path=Path(__file__).with_name("review.png"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
