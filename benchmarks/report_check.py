"""Opens reports in headless Chromium, works every control, and looks for what a reader would trip over.

    python benchmarks/report_check.py RUN_FOLDER_OR_PAGE... [--pictures DIR]

It fails on an error in the console, a network request, a control that does nothing, a page over 10 MB, text that is
clipped or overlaps at desktop or phone width, and a page that takes over 3 s to show its first plots.
"""

import argparse
import itertools
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from playwright.sync_api import Browser, Locator, Route, sync_playwright

from arraysmith.pipeline.report.content.blocks import Page
from arraysmith.pipeline.report.content.plots import Plot, Solid
from arraysmith.pipeline.report.page import build_page
from arraysmith.pipeline.report.paper.figures import figure_of, house_style
from arraysmith.pipeline.results.folder import read_results

DESKTOP, PHONE = 1280, 360
MOST_BYTES, MOST_SECONDS = 10e6, 3.0
_FLAGS = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
_FLAGS += " --disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI"
_PATIENCE_MS = 180_000
_MEASURE = """(() => {
  document.querySelectorAll('details').forEach(part => part.open = true);
  const width = document.documentElement.clientWidth, faults = [], boxes = [];
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (let node; node = walker.nextNode();) {
    const range = document.createRange(), text = node.data.trim().slice(0, 40);
    range.selectNodeContents(node);
    if (node.parentElement.closest('script, style, select, noscript, .plot')) continue;
    if (text) for (const box of range.getClientRects()) if (box.width > 1) boxes.push({box, node, text});
  }
  for (const image of document.images) {
    if (!image.naturalWidth) faults.push(`broken image: ${image.alt}`);
    boxes.push({box: image.getBoundingClientRect(), node: image, text: `the figure "${image.alt}"`});
  }
  for (const plot of document.querySelectorAll('.plot')) {
    boxes.push({box: plot.getBoundingClientRect(), node: plot, text: `the plot "${plot.parentElement.dataset.drawn}"`});
  }
  boxes.sort((a, b) => a.box.top - b.box.top);
  boxes.forEach((a, index) => {
    const frame = a.node.parentElement.closest('.scroll')?.getBoundingClientRect().right ?? width;
    if (a.box.left < -0.5 || a.box.right > Math.min(width, frame) + 1) faults.push(`clipped: ${a.text}`);
    for (let next = index + 1; next < boxes.length && boxes[next].box.top < a.box.bottom - 2; next++) {
      const b = boxes[next], shared = Math.min(a.box.right, b.box.right) - Math.max(a.box.left, b.box.left);
      if (a.node !== b.node && shared > 1) faults.push(`overlap: ${a.text} and ${b.text}`);
    }
  });
  if (document.documentElement.scrollWidth > width) faults.push('the page scrolls sideways');
  return faults;
})()"""
_THIN = """([solids, repeats]) => {
  const seen = new Set();
  page.forEach(({view, controls, element}) => {
    const kind = JSON.stringify([controls.map(one => one.name), [...new Set(view.data.map(trace => trace.type))]]);
    if ((!solids && view.layout.scene) || (!repeats && seen.has(kind))) element.remove();
    seen.add(kind);
  });
}"""
_SHOWN = """figure => JSON.stringify([
  figure.querySelector('figcaption').textContent,
  figure.dataset.drawn,
  figure.querySelector('.plot').data.map(trace => [trace.name, trace.y?.slice(0, 50), trace.z, trace.marker?.color]),
])"""


@contextmanager
def chromium() -> Iterator[Browser]:
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        raise RuntimeError("Chromium is not on PATH: install it, for example with `apt-get install chromium`.")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program, args=_FLAGS.split()) as browser,
    ):
        yield browser


class Visit:
    """A page in the browser. `faults` gathers its errors and requests, and none of those is let out."""

    def __init__(self, browser: Browser, path: Path, width: int = DESKTOP, *, policy: bool = True) -> None:
        self.faults = [f"the page has {path.stat().st_size / 1e6:.1f} MB"] * (path.stat().st_size > MOST_BYTES)
        self._address = path.resolve().as_uri()
        self.page = browser.new_page(viewport={"width": width, "height": 900}, bypass_csp=not policy)
        self.page.set_default_timeout(_PATIENCE_MS)
        self.page.on("console", lambda said: self.faults.extend([f"console: {said.text}"] * (said.type == "error")))
        self.page.on("pageerror", lambda error: self.faults.append(f"error: {error}"))
        self.page.route(lambda url: url != self._address, self._refuse)
        self._tools = self.page.context.new_cdp_session(self.page)
        self._tools.send("Performance.enable")
        self.page.goto(self._address)
        self.figures = self.page.locator("[data-figure]").all()
        if self.page.get_by_text("could not be drawn").count():
            self.faults.append("a section could not be drawn")

    def draw(self, figure: Locator) -> Locator:
        figure.evaluate("figure => figure.scrollIntoView({block: 'center'})")
        figure.and_(self.page.locator("[data-drawn]")).wait_for()
        return figure

    def processor_seconds(self) -> float:
        """Return the time that the page's own process has used, on all its threads."""
        metrics = self._tools.send("Performance.getMetrics")["metrics"]
        return next(one["value"] for one in metrics if one["name"] == "ProcessTime")

    def choose(self, figure: Locator, control: str, setting: str) -> None:
        self.draw(figure).locator(f'select[name="{control}"]').select_option(setting)
        self.draw(figure)

    def read_through(self, *, solids: bool = True, repeats: bool = True) -> list[str]:
        """Draw every figure, move each control once, and return all faults so far.

        With no graphics card, each figure in 3D takes seconds. Without `solids`, those are left out. Without `repeats`,
        so is a figure with the same controls and kinds of trace as an earlier one.
        """
        self.page.evaluate(_THIN, [solids, repeats])
        self.figures = self.page.locator("[data-figure]").all()
        for figure in map(self.draw, self.figures):
            if figure.locator(".no-webgl").count():
                self.faults.append("a figure in three dimensions is not drawn")
            settings = "all => all.map(one => [one.name, [...one.options].map(option => option.value)])"
            for name, options in figure.locator("select").evaluate_all(settings):
                before, now = figure.evaluate(_SHOWN), figure.locator(f'select[name="{name}"]').input_value()
                self.choose(figure, name, options[options.index(now) - 1])
                if figure.evaluate(_SHOWN) == before:
                    self.faults.append(f"the control {name} of {figure.get_attribute('data-drawn')} does nothing")
        return [*self.faults, *self.page.evaluate(_MEASURE)]

    def _refuse(self, route: Route) -> None:
        self.faults.append(f"request for {route.request.url}")
        route.abort()


def label_faults(plot: Plot | Solid) -> list[str]:
    """Return each label that leaves the figure or touches another."""
    with house_style():
        figure = figure_of(plot)
        FigureCanvasAgg(figure).draw()  # type: ignore[no-untyped-call]
    labels = [*figure.texts, *(text for legend in figure.legends for text in legend.get_texts())]
    for axes in figure.axes:
        labels += [*axes.texts, axes.title]
        for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
            low, high = sorted(axis.get_view_interval())
            ticks = [*axis.get_major_ticks(), *axis.get_minor_ticks()]
            labels += [axis.label, axis.get_offset_text()]
            labels += [text for tick in ticks if low <= tick.get_loc() <= high for text in (tick.label1, tick.label2)]
    boxes = [
        (text.get_text(), text.get_window_extent().padded(-1))
        for text in labels
        if text.get_visible() and text.get_text()
    ]
    faults = [
        f"clipped: {text}" for text, box in boxes if not all(figure.bbox.contains(*end) for end in box.get_points())
    ]
    return faults + [
        f"overlap: {a} and {b}" for (a, one), (b, other) in itertools.combinations(boxes, 2) if one.overlaps(other)
    ]


def figure_faults(page: Page) -> list[str]:
    return [f"figure {one.name}: {fault}" for one in page.charts if one.name for fault in label_faults(one.plot)]


def check(browser: Browser, target: Path, widths: list[int], pictures: Path | None) -> list[str]:
    path = target / "report.html" if target.is_dir() else target
    faults = figure_faults(build_page(read_results(target))) if target.is_dir() else []
    for width in widths:
        started = time.perf_counter()
        visit = Visit(browser, path, width)
        visit.draw(visit.figures[0])
        # On a busy machine, the processor time of the page stands in for what an idle one would take.
        wall, processor = time.perf_counter() - started, visit.processor_seconds()
        size = f"{path.stat().st_size / 1e6:.1f} MB"
        print(f"{target}, {width} px: {size}, first plot after {wall:.1f} s ({processor:.1f} s of processor time)")
        faults += [f"{width} px: slow to open"] * (min(wall, processor) > MOST_SECONDS)
        if pictures is not None:
            for figure in visit.figures:
                visit.draw(figure)
            visit.page.screenshot(path=pictures / f"{path.parent.name}-{width}.png", full_page=True)
        faults += [f"{width} px: {fault}" for fault in visit.read_through()]
        visit.page.close()
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="+", type=Path)
    parser.add_argument("--widths", nargs="+", type=int, default=[DESKTOP, PHONE], help="in pixels")
    parser.add_argument("--pictures", type=Path, help="save screenshots here")
    arguments = parser.parse_args()
    with chromium() as browser:
        faults = [
            f"{target}: {fault}"
            for target in arguments.targets
            for fault in check(browser, target, arguments.widths, arguments.pictures)
        ]
    print("\n".join(faults) or "No error, no request, no idle control, no clipped label and no overlap.")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
