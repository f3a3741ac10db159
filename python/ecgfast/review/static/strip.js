// The strip: every lead on ECG paper, above a smaller trace of the time around it.

import { Pen } from "./canvas.js";
import { byId, isStale } from "./dom.js";
import { fitted, followCursor, MARGIN, PX_A_MM, scale, stripLayout } from "./layout.js";
import {
  drawBeats,
  drawCalipers,
  drawCursor,
  drawSelection,
  drawStretches,
  drawWaves,
} from "./marks.js";
import { holds, level, sources, trace } from "./sources.js";
import { clamp, state } from "./state.js";
import { LABELS } from "./wording.js";

const CONTEXT_STRIPS = 4; // so the next strip is at hand before it is asked for
const MOST_POINTS = 24000;
const SQUARE = 5 * PX_A_MM;

/** The times of the small trace, which are those that are fetched. */
export function stripQuestion() {
  followCursor();
  const { length_s } = stripLayout();
  const context_s = Math.min(CONTEXT_STRIPS * length_s, state.facts.duration_s);
  const start_s = clamp(
    state.strip_s - (context_s - length_s) / 2,
    0,
    state.facts.duration_s - context_s,
  );
  return { start_s, stop_s: start_s + context_s, points: MOST_POINTS, cleaned: state.cleaned };
}

export function drawStrip() {
  const asked = stripQuestion();
  const stretch = sources.strip.latest(asked);
  // The old picture stays for the moment that the new one takes, since a blank one would flicker.
  if (stretch && !sources.strip.isCurrent(asked) && !holds(stretch, state.cursor_s)) return;
  if (!isStale(byId("strip"), [state.changes, stretch])) return;
  const pen = new Pen(byId("strip"));
  const layout = stripLayout();
  drawPaper(pen, layout);
  for (const column of layout.columns) {
    pen.within(column.left, 0, column.width, layout.contextTop, () =>
      drawColumn(pen, layout, column, stretch),
    );
  }
  for (const { left } of layout.columns.slice(1))
    pen.box(left - MARGIN, 0, 1, layout.contextTop, "muted");
  if (stretch) drawContext(pen, layout, stretch, asked);
}

const pxAUnit = (layout, lead) =>
  state.facts.in_mv[lead] ? state.gain * PX_A_MM : fitted(lead, 0.7 * layout.laneHeight);

function drawPaper(pen, layout) {
  const { width, paperTop, paperBottom, columns } = layout;
  const height = paperBottom - paperTop;
  for (const [step, name] of [
    [PX_A_MM, "fine-line"],
    [SQUARE, "bold-line"],
  ]) {
    for (let x = 0; x < width; x += step) pen.box(x, paperTop, 1, height, name, 0.8);
    for (let y = paperTop; y < paperBottom; y += step) pen.box(0, y, width, 1, name, 0.8);
  }
  for (const { left, lanes } of columns) {
    for (const { lead, middle } of lanes) {
      const name =
        state.facts.leads[lead].slice(0, 40) + (state.facts.in_mv[lead] ? "" : " (not in mV)");
      const isChosen = lead === state.lead && state.facts.leads.length > 1;
      pen.tag(
        name,
        left - MARGIN + 3,
        middle - layout.laneHeight / 2 + 11,
        isChosen ? "accent" : "ink",
      );
    }
  }
  if (!state.facts.in_mv.some(Boolean)) return;
  const foot = paperBottom - PX_A_MM;
  const head = foot - state.gain * PX_A_MM;
  pen.line(
    [4, 10, 10, 30, 30, 36].map((x, at) => [x, at === 2 || at === 3 ? head : foot]),
    "muted",
    1.2,
  ); // 1 mV
}

function drawColumn(pen, layout, column, stretch) {
  const { paperTop, paperBottom, length_s, pxASecond } = layout;
  const [start_s, stop_s] = [state.strip_s, state.strip_s + length_s];
  const area = {
    x: column.x,
    left: column.left,
    top: paperTop,
    height: paperBottom - paperTop,
    start_s,
    stop_s,
  };
  for (const [at_s, text] of state.clock.ticks(start_s, stop_s, column.width / 90)) {
    pen.box(column.x(at_s), paperBottom, 1, 4, "muted");
    const fits =
      Math.min(column.x(at_s) - column.left, column.left + column.width - column.x(at_s)) > 26;
    if (fits) pen.text(text, column.x(at_s), paperBottom + 11, "muted", { align: "center" });
  }
  if (!stretch) return;
  drawStretches(pen, area, stretch, { named: true });
  if (state.waves) drawWaves(pen, area, stretch);
  drawSelection(pen, area);
  drawCursor(pen, area);
  const heights = new Map();
  pen.within(column.left, paperTop, column.width, area.height, () => {
    for (const { lead, middle } of column.lanes) {
      const { values, first_s, step_s } = trace(stretch, lead, start_s, stop_s);
      heights.set(lead, scale(lead, middle, pxAUnit(layout, lead), level(values)));
      pen.curve(values, column.x(first_s), step_s * pxASecond, heights.get(lead), "ink", 1.25);
    }
  });
  drawBeats(pen, area, stretch);
  if (heights.has(state.calipers?.lead))
    drawCalipers(pen, area, stretch, heights.get(state.calipers.lead));
}

/** Gives the place on the small trace of a time, and the time of a place. */
export function contextScale({ width }, { start_s, stop_s }) {
  const pxASecond = width / (stop_s - start_s);
  return {
    pxASecond,
    x: (at_s) => (at_s - start_s) * pxASecond,
    timeAt: (x) => start_s + x / pxASecond,
  };
}

function drawContext(pen, layout, stretch, asked) {
  const { x, pxASecond } = contextScale(layout, asked);
  const [top, height] = [layout.contextTop, layout.height - layout.contextTop];
  const { values, first_s, step_s } = trace(stretch, state.lead, asked.start_s, asked.stop_s);
  const y = scale(
    state.lead,
    top + height / 2 + 3,
    fitted(state.lead, 0.6 * height),
    level(values),
  );
  pen.box(0, top, layout.width, height, "tile");
  pen.box(x(state.strip_s), top, layout.length_s * pxASecond, height, "accent", 0.13);
  drawStretches(pen, { x, top, height, ...asked }, stretch);
  pen.within(0, top, layout.width, height, () =>
    pen.curve(values, x(first_s), step_s * pxASecond, y, "muted"),
  );
  stretch.time_s.forEach((time_s, beat) => {
    const label = LABELS[stretch.label[beat]];
    if (label !== "N") pen.box(x(time_s) - 3, top + 1, 6, 3, label);
  });
}
