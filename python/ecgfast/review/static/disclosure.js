// Full disclosure: one lead at a minute a row, with ectopic beats in their colours.

import { onPointer, onWheel, Pen } from "./canvas.js";
import { byId, isStale } from "./dom.js";
import { disclosureLayout, fitted, ROW_S, scale } from "./layout.js";
import { drawSelection, drawStretches, shade } from "./marks.js";
import { goTo, moveCursor, select, turnPage } from "./navigation.js";
import { level, snapped, sources, trace } from "./sources.js";
import { change, clamp, state } from "./state.js";
import { LABELS } from "./wording.js";

const POINTS_A_PIXEL = 3;
const MOST_POINTS = 200000;
const BEAT_S = [0.12, 0.25]; // this much before and after a beat has its colour
const REACH_S = 0.3;
const canvas = byId("disclosure");

export function drawDisclosure() {
  const { rows, rowHeight, left, width, length_s } = disclosureLayout();
  const { page_s, lead, cleaned, facts } = state;
  const stop_s = Math.min(page_s + length_s, facts.duration_s);
  const points = clamp(
    Math.round(((stop_s - page_s) / ROW_S) * width * POINTS_A_PIXEL),
    2,
    MOST_POINTS,
  );
  const stretch = sources.disclosure.latest({
    start_s: page_s,
    stop_s: page_s + length_s,
    lead,
    points,
    cleaned,
  });
  if (!isStale(canvas, [state.changes, stretch])) return;
  const pen = new Pen(canvas);
  for (let row = 0; row < rows && page_s + row * ROW_S < facts.duration_s; row++) {
    const start_s = page_s + row * ROW_S;
    const x = (at_s) => left + ((at_s - start_s) / ROW_S) * width;
    const area = { x, top: row * rowHeight, height: rowHeight, start_s, stop_s: start_s + ROW_S };
    if (row % 2) pen.box(0, area.top, pen.width, rowHeight, "tile");
    pen.text(state.clock.time(start_s), left - 7, area.top + rowHeight / 2, "muted", {
      align: "right",
    });
    drawSelection(pen, area);
    shade(pen, area, [state.cursor_s - REACH_S, state.cursor_s + REACH_S], "accent", 0.25);
    if (stretch?.leads[0] === lead)
      pen.within(left, 0, width, pen.height, () => drawRow(pen, area, stretch));
  }
}

function drawRow(pen, area, stretch) {
  const { lead } = state;
  const whole = trace(stretch, lead, area.start_s, area.stop_s);
  const height = scale(
    lead,
    area.top + area.height / 2 + 2,
    fitted(lead, 0.66 * area.height),
    level(whole.values),
  );
  const y = (value) =>
    clamp(height(value), area.top - area.height / 2, area.top + 1.5 * area.height);
  const draw = ({ values, first_s, step_s }, name, thickness) =>
    pen.curve(values, area.x(first_s), area.x(step_s) - area.x(0), y, name, thickness);
  drawStretches(pen, area, stretch);
  draw(whole, "ink", 0.7);
  stretch.time_s.forEach((time_s, beat) => {
    if (stretch.pause[beat]) {
      shade(pen, area, [time_s - stretch.rr_ms[beat] / 1000, time_s], "pause", 0.25);
    }
    if (time_s < area.start_s || time_s >= area.stop_s) return;
    const label = LABELS[stretch.label[beat]];
    const isMarked = label !== "N" && !stretch.paced[beat];
    if (isMarked) draw(trace(stretch, lead, time_s - BEAT_S[0], time_s + BEAT_S[1]), label, 1.3);
    pen.box(
      area.x(time_s) - (isMarked ? 2 : 0.5),
      area.top + 1,
      isMarked ? 4 : 1,
      3,
      isMarked ? label : "muted",
    );
  });
}

function timeAt({ x, y }) {
  const { rows, rowHeight, left, width } = disclosureLayout();
  const row = clamp(Math.floor(y / rowHeight), 0, rows - 1);
  return state.page_s + (row + clamp((x - left) / width, 0, 0.9999)) * ROW_S;
}

export function connectDisclosure() {
  onPointer(canvas, (from, event) => ({
    click: () =>
      moveCursor(snapped(sources.disclosure.answer, timeAt(from), REACH_S), {
        selecting: event.shiftKey,
      }),
    drag: (to) => {
      moveCursor(timeAt(to));
      select(timeAt(from), timeAt(to));
    },
  }));
  onWheel(canvas, (steps) => turnPage(steps / 10));
  canvas.addEventListener("dblclick", () => {
    change({ view: "strip" });
    goTo(state.cursor_s);
  });
}
