// The timeline: the heart rate, above a lane each for ectopy, rhythms, pauses and noise.

import { onPointer, onWheel, Pen } from "./canvas.js";
import { byId, isStale } from "./dom.js";
import { shownTimes } from "./layout.js";
import { drawSelection, shade } from "./marks.js";
import { goTo, select } from "./navigation.js";
import { sources, symptoms } from "./sources.js";
import { BEAT_VIEWS, change, clamp, state } from "./state.js";
import { isKnown, KINDS } from "./wording.js";

const LEFT = 54;
const RIGHT = 10;
const TOP = 7;
const AXIS_HEIGHT = 17;
const LANE_HEIGHT = 11;
const LANES = [
  ["V", "V"],
  ["S", "S"],
  ["Rhythm", "af"],
  ["Pause", "pause"],
  ["Noise", "noisy"],
];
const FLAG_PX = 9;
const BIN_PX = 2;
const ZOOM = 3;
const SHORTEST_S = 60;
const BRIDGED_S = 4; // the rate's line crosses a gap between beats up to this long
const canvas = byId("timeline");

const plotWidth = () => Math.max(canvas.clientWidth - LEFT - RIGHT, BIN_PX);
const shown = () => state.zoom ?? [0, state.facts.duration_s];

function timeAt({ x }) {
  const [start_s, stop_s] = shown();
  return start_s + clamp((x - LEFT) / plotWidth(), 0, 1) * (stop_s - start_s);
}

function zoomTo(start_s, length_s) {
  const first_s = clamp(start_s, 0, state.facts.duration_s - length_s);
  state.zoom = length_s < state.facts.duration_s - 1e-3 ? [first_s, first_s + length_s] : null;
}

/** Zooms in or out, and keeps `around_s` in its place. */
export function zoomBy(steps, around_s) {
  const [start_s, stop_s] = shown();
  const length_s = Math.max((stop_s - start_s) / ZOOM ** steps, SHORTEST_S);
  zoomTo(around_s - ((around_s - start_s) * length_s) / (stop_s - start_s), length_s);
  change();
}

let followed_s = null;

/** Only when the cursor moves, so that the wheel may zoom in anywhere. */
function followCursor() {
  const [start_s, stop_s] = shown();
  const hasLeft =
    state.cursor_s !== followed_s && (state.cursor_s < start_s || state.cursor_s > stop_s);
  if (hasLeft) zoomTo(state.cursor_s - (stop_s - start_s) / 2, stop_s - start_s);
  followed_s = state.cursor_s;
}

export function drawTimeline() {
  followCursor();
  const [start_s, stop_s] = shown();
  const width = plotWidth();
  const bins = sources.timeline.latest({ start_s, stop_s, bins: Math.floor(width / BIN_PX) });
  const x = (at_s) => LEFT + ((at_s - start_s) / (stop_s - start_s)) * width;
  const area = { x, top: TOP, height: canvas.clientHeight - AXIS_HEIGHT - TOP, start_s, stop_s };
  const causes = [bins, start_s, stop_s, width, area.height, devicePixelRatio];
  if (isStale(byId("trends"), causes)) drawTrends(new Pen(byId("trends")), area, bins);
  if (isStale(canvas, [state.changes])) drawPlace(new Pen(canvas), area);
}

/** Where the cursor, the selection and the view are, on a canvas of their own above the trends. */
function drawPlace(pen, area) {
  const { x, start_s, stop_s } = area;
  drawSelection(pen, area);
  for (const { time_s } of symptoms()) {
    if (shade(pen, area, [time_s, time_s], "good", 0.7) !== null)
      pen.box(x(time_s) - FLAG_PX / 2 + 0.5, TOP, FLAG_PX, FLAG_PX, "good", 1, FLAG_PX / 2);
  }
  if (!BEAT_VIEWS.includes(state.view)) shade(pen, area, shownTimes(), "accent", 0.1);
  if (state.cursor_s >= start_s && state.cursor_s <= stop_s) {
    pen.box(x(state.cursor_s) - 1, TOP - 3, 2, area.height + 3, "ink");
    pen.box(x(state.cursor_s) - 4, TOP - 6, 8, 6, "ink", 1, 2);
  }
}

function drawTrends(pen, area, bins) {
  const { x, start_s, stop_s } = area;
  const width = plotWidth();
  const lanesTop = TOP + area.height - LANES.length * LANE_HEIGHT;
  LANES.forEach(([title, name], lane) => {
    const top = lanesTop + lane * LANE_HEIGHT;
    pen.box(LEFT, top + 1, width, LANE_HEIGHT - 1, "tile");
    pen.text(title, LEFT - 7, top + LANE_HEIGHT / 2 + 1, name, {
      align: "right",
      size: 10,
      bold: true,
    });
  });
  for (const [at_s, text] of state.clock.ticks(start_s, stop_s, width / 72)) {
    pen.box(x(at_s), TOP, 1, area.height + 3, "rule");
    const middle = Math.min(x(at_s), pen.width - 28);
    pen.text(text, middle, pen.height - AXIS_HEIGHT / 2 + 1, "muted", { align: "center" });
  }
  if (bins) {
    const bin_s = (bins.stop_s - bins.start_s) / bins.mean.length;
    const spanOf = (bin) => [bins.start_s + bin * bin_s, bins.start_s + (bin + 1) * bin_s];
    drawRate(pen, { ...area, height: lanesTop - TOP - 3 }, bins, spanOf);
    drawLanes(pen, area, lanesTop, bins, spanOf);
  }
}

function drawRate(pen, area, bins, spanOf) {
  const known = (rates) => [...rates].filter(isKnown);
  if (!known(bins.mean).length) return;
  const lowest = Math.floor(Math.min(...known(bins.lowest)) / 10) * 10;
  const highest = Math.max(Math.ceil(Math.max(...known(bins.highest)) / 10) * 10, lowest + 20);
  const y = (bpm) => area.top + ((highest - bpm) / (highest - lowest)) * area.height;
  const step = [10, 20, 25, 50, 100].find((bpm) => y(0) - y(bpm) >= 15) ?? 200;
  for (let bpm = Math.ceil(lowest / step) * step; bpm <= highest; bpm += step) {
    pen.box(LEFT, Math.round(y(bpm)), plotWidth(), 1, "rule");
    pen.text(bpm + step > highest ? `${bpm} bpm` : bpm, LEFT - 7, y(bpm), "muted", {
      align: "right",
      size: 10,
    });
  }
  const lines = [];
  let last_s = -Infinity;
  bins.mean.forEach((bpm, bin) => {
    if (!isKnown(bpm)) return;
    const [start_s, stop_s] = spanOf(bin);
    const top = y(bins.highest[bin]);
    shade(
      pen,
      area,
      [start_s, stop_s],
      "accent",
      0.22,
      top,
      Math.max(y(bins.lowest[bin]) - top, 1),
    );
    if (start_s - last_s > BRIDGED_S) lines.push([]);
    lines.at(-1).push([area.x((start_s + stop_s) / 2), y(bpm)]);
    last_s = stop_s;
  });
  pen.within(LEFT, 0, plotWidth(), pen.height, () => {
    for (const line of lines) pen.line(line, "accent", 1.3);
  });
}

function drawLanes(pen, area, lanesTop, bins, spanOf) {
  // The least of anything is still seen.
  const bar = (lane, span, name, share) => {
    const height = 2 + Math.min(share, 1) * (LANE_HEIGHT - 3);
    if (share > 0)
      shade(pen, area, span, name, 1, lanesTop + (lane + 1) * LANE_HEIGHT - height, height);
  };
  for (const [lane, name] of [
    [0, "V"],
    [1, "S"],
    [4, "noisy"],
    [4, "unusable"],
  ]) {
    const most = lane < 2 ? Math.max(...bins[name]) : 1;
    for (const [bin, value] of bins[name].entries()) bar(lane, spanOf(bin), name, value / most);
  }
  for (const kind of Object.keys(KINDS).reverse()) {
    const lane = { possible_asystole: 3, noisy: null, unusable: null }[kind];
    if (lane === null || !(kind in bins)) continue;
    for (const [bin, share] of bins[kind].entries())
      bar(lane ?? 2, spanOf(bin), KINDS[kind].color, share);
  }
  for (const [bin, share] of bins.vf.entries()) {
    if (share > 0) shade(pen, area, spanOf(bin), "vf", 0.7);
  }
  for (const [bin, count] of bins.pauses.entries()) bar(3, spanOf(bin), "pause", count);
}

function symptomAt({ x }) {
  const [from_s, to_s] = [-1, 1].map((side) => timeAt({ x: x + (side * FLAG_PX) / 2 }));
  return symptoms().find(({ time_s }) => from_s <= time_s && time_s <= to_s);
}

export function connectTimeline() {
  canvas.addEventListener("pointermove", (event) => {
    canvas.title = symptomAt({ x: event.offsetX })?.note ?? "";
  });
  onPointer(canvas, (from, event) => {
    const go = (place) => goTo(timeAt(place));
    return {
      click: (place) => goTo(symptomAt(place)?.time_s ?? timeAt(place)),
      drag: event.shiftKey ? (to) => select(timeAt(from), timeAt(to)) : go,
    };
  });
  onWheel(canvas, (steps, event) => zoomBy(-steps, timeAt({ x: event.offsetX })));
}
