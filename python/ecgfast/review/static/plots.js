// The histogram of prematurity and the Lorenz plot. A drag in either picks beats.

import { onPointer, Pen } from "./canvas.js";
import { byId, isStale, onChoice, setChoices } from "./dom.js";
import { choice, familyList, rechoose } from "./families.js";
import { sources } from "./sources.js";
import { clamp, state } from "./state.js";
import { familyName, figure, LABELS } from "./wording.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [44, 14, 20, 30];
const DIMMED = "#c3cad2";
const [histogram, lorenz] = [byId("histogram"), byId("lorenz")];

let dragged = {}; // the ranges under a drag, which the server hears of at its end

/** Maps the values from `low` to `high` onto the pixels from `first` to `last`, and back. */
function axis([low, high], first, last, step) {
  const valueAt = (px) => {
    const value = step * Math.round((low + ((px - first) / (last - first)) * (high - low)) / step);
    return clamp(value, low, high);
  };
  return {
    low,
    high,
    at: (value) => first + ((clamp(value, low, high) - low) / (high - low)) * (last - first),
    /** An end of the axis holds all that lies beyond it, so it is an open end of the range. */
    range: (a, b) => {
      const [from, to] = [valueAt(a), valueAt(b)].sort((p, q) => p - q);
      return [from > low ? from : null, to < high ? to : null];
    },
  };
}

const percentAxis = ({ percents }) => axis(percents, LEFT, histogram.clientWidth - RIGHT, 1);

const lorenzAxes = ({ ends_ms }) => [
  axis(ends_ms, LEFT, lorenz.clientWidth - RIGHT, 1),
  axis(ends_ms, lorenz.clientHeight - BOTTOM, TOP, 1),
];

const pixelsOf = (scale, [from, to]) => [scale.at(from ?? -Infinity), scale.at(to ?? Infinity)];

export function drawPlots() {
  sources.families.latest();
  const counted = familyList().map((it) => [
    it.family,
    `${familyName(it.family)} (${figure(it.beats)})`,
  ]);
  setChoices(byId("plotted"), [["", "All beats"], ...counted], state.plottedFamily ?? "");
  const plots = sources.timing.latest({ choice: JSON.stringify({ ...choice(), order: null }) });
  const ranges = { ...state.ranges, ...dragged };
  const causes = [plots, JSON.stringify(ranges), lorenz.clientWidth, lorenz.clientHeight];
  if (!plots || !isStale(lorenz, [...causes, devicePixelRatio])) return;
  drawHistogram(new Pen(histogram), plots, ranges);
  drawLorenz(new Pen(lorenz), plots, ranges);
}

function drawHistogram(pen, plots, { percent }) {
  const x = percentAxis(plots);
  const foot = pen.height - BOTTOM;
  const most = Math.max(...plots.all_bars, 1);
  // By the square root, a few early beats stay in sight beside thousands that are on time.
  const heightOf = (count) => count && Math.max(Math.sqrt(count / most) * (foot - TOP), 2);
  for (let value = x.low; value <= x.high; value += 10) {
    pen.box(x.at(value), TOP, 1, foot - TOP + 3, value === 100 ? DIMMED : "rule");
    if (value % 20 === 0) pen.text(value, x.at(value), foot + 10, "muted", { align: "center" });
  }
  for (const count of [most, Math.round(most / 4)].filter(Boolean)) {
    pen.box(LEFT, foot - heightOf(count), pen.width - LEFT - RIGHT, 1, "rule");
    const look = { align: "right", size: 10, most: LEFT - 6 };
    pen.text(figure(count), LEFT - 5, foot - heightOf(count), "muted", look);
  }
  plots.all_bars.forEach((count, bar) => {
    const [left, width] = [x.at(x.low + bar), x.at(x.low + 1) - x.at(x.low)];
    let bottom = foot;
    pen.box(left, foot - heightOf(count), width, heightOf(count), DIMMED);
    for (const [place, label] of LABELS.entries()) {
      const height = (heightOf(count) * plots.bars[place * plots.all_bars.length + bar]) / count;
      if (!height) continue;
      bottom -= height;
      pen.box(left, bottom, width, height, label === "N" ? "accent" : label);
    }
  });
  if (percent) drawPick(pen, pixelsOf(x, percent), [TOP, foot]);
  drawTitles(pen, "Prematurity", "← early     interval, % of the one before     late →");
}

function drawLorenz(pen, plots, { before_ms, after_ms }) {
  const [x, y] = lorenzAxes(plots);
  const step = [100, 200, 500].find((ms) => (x.high - x.low) / ms <= 7) ?? 1000;
  for (let ms = Math.ceil(x.low / step) * step; ms <= x.high; ms += step) {
    pen.box(x.at(ms), TOP, 1, y.at(y.low) - TOP + 3, "rule");
    pen.box(LEFT - 3, y.at(ms), x.at(x.high) - LEFT + 3, 1, "rule");
    pen.text(ms, x.at(ms), y.at(y.low) + 10, "muted", { align: "center" });
    pen.text(ms, LEFT - 5, y.at(ms), "muted", { align: "right" });
  }
  const diagonal = [x.low, x.high].map((ms) => [x.at(ms), y.at(ms)]);
  pen.line(diagonal, DIMMED);
  const side = Math.sqrt(plots.cells.length);
  const cell_ms = (x.high - x.low) / side;
  const [width, height] = [x.at(x.low + cell_ms) - LEFT, y.at(y.high - cell_ms) - TOP];
  const most = Math.log1p(Math.max(...plots.cells));
  plots.cells.forEach((count, cell) => {
    if (!count) return;
    const label = LABELS[plots.cell_label[cell]];
    const name = !plots.cell_picked[cell] ? DIMMED : label === "N" ? "accent" : label;
    const left = x.at(x.low + (cell % side) * cell_ms);
    const top = y.at(y.low + (Math.floor(cell / side) + 1) * cell_ms);
    pen.box(left, top, width + 0.4, height + 0.8, name, 0.4 + (0.6 * Math.log1p(count)) / most);
  });
  if (before_ms) drawPick(pen, pixelsOf(x, before_ms), pixelsOf(y, after_ms));
  drawTitles(pen, "Lorenz plot", "interval before the beat (ms)", "↑ interval after it");
}

function drawPick(pen, [left, right], [first, second]) {
  const box = [left, Math.min(first, second), right - left, Math.abs(second - first)];
  pen.box(...box, "accent", 0.08);
  pen.frame(...box, "ink", 1.2);
}

function drawTitles(pen, title, across, upright = "") {
  pen.text(title, pen.width - RIGHT, 10, "accent", { align: "right", size: 12, bold: true });
  pen.text(upright, LEFT, 10, "muted");
  pen.text(across, (LEFT + pen.width - RIGHT) / 2, pen.height - 7, "muted", { align: "center" });
}

/** `rangesOf(plots, from, to)` gives those of a drag. A click takes them away. */
function pickIn(canvas, rangesOf) {
  onPointer(canvas, (from) => {
    const plots = sources.timing.answer;
    if (!plots) return null;
    const keep = (ranges) => {
      dragged = {};
      rechoose({ ranges: { ...state.ranges, ...ranges } });
    };
    const names = Object.keys(rangesOf(plots, from, from));
    return {
      click: () => keep(Object.fromEntries(names.map((name) => [name, null]))),
      drag: (to) => {
        dragged = rangesOf(plots, from, to);
        drawPlots();
      },
      drop: (to) => keep(rangesOf(plots, from, to)),
    };
  });
}

export function connectPlots() {
  pickIn(histogram, (plots, from, to) => ({ percent: percentAxis(plots).range(from.x, to.x) }));
  pickIn(lorenz, (plots, from, to) => {
    const [x, y] = lorenzAxes(plots);
    return { before_ms: x.range(from.x, to.x), after_ms: y.range(from.y, to.y) };
  });
  onChoice(byId("plotted"), (family) =>
    rechoose({ plottedFamily: family ? Number(family) : null }),
  );
}
