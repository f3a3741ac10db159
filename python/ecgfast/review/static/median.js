// A family's median beat in every lead, with the marks of PR, QRS and QT, which can be moved.

import { onPointer, Pen, placeOf } from "./canvas.js";
import { byId, isStale } from "./dom.js";
import { correct } from "./editing.js";
import { chosenBeats, chosenFamily } from "./families.js";
import { swing } from "./layout.js";
import { shapeOf } from "./shapes.js";
import { sources } from "./sources.js";
import { change, clamp, cycled, state } from "./state.js";
import { run } from "./tasks.js";
import { counted, figure, isKnown } from "./wording.js";

const [BEFORE_S, AFTER_S] = [0.4, 0.72];
const SQUARE_S = 0.04;
const [TOP, BOTTOM] = [44, 44];
const REACH_PX = 12;
const MOST_LANES = 3; // more leads are laid over one another
const INTERVALS = [
  ["PR", "p_onset", "qrs_onset", "p", 0],
  ["QRS", "qrs_onset", "qrs_offset", "qrs", 0],
  ["QT", "qrs_onset", "t_offset", "t", 1],
];
const canvas = byId("median");

const question = () => ({ family: chosenFamily()?.family });
const x = (at_s) => ((at_s + BEFORE_S) / (BEFORE_S + AFTER_S)) * canvas.clientWidth;
const timeAt = (px) => (px / canvas.clientWidth) * (BEFORE_S + AFTER_S) - BEFORE_S;

/** With the one that is being moved at its new place. */
const marksOf = ({ marks_s }) => ({
  ...marks_s,
  ...(state.mark && { [state.mark.point]: state.mark.at_s }),
});

export function drawMedian() {
  const beat = chosenFamily() && sources.median.latest(question());
  if (!isStale(canvas, [state.changes, beat])) return;
  const pen = new Pen(canvas);
  if (!beat) return;
  const height = pen.height - TOP - BOTTOM;
  for (let square = 0; square * SQUARE_S <= BEFORE_S + AFTER_S; square++) {
    const name = square % 5 ? "fine-line" : "bold-line";
    pen.box(x(square * SQUARE_S - BEFORE_S), TOP, 1, height, name);
  }
  pen.within(0, TOP, pen.width, height, () => drawLeads(pen, beat, height));
  drawMarks(pen, marksOf(beat), height);
  const note = `Median of ${counted(beat.beats, "beat")} · a line every 40 ms`;
  pen.text(note, pen.width - 8, pen.height - 9, "muted", { align: "right" });
}

/** Each lead's level at the QRS onset is its baseline. */
function drawLeads(pen, beat, height) {
  const onset = Math.round(((beat.marks_s.qrs_onset ?? -0.06) + BEFORE_S) / beat.step_s);
  const traces = beat.leads.map((lead) => {
    const values = shapeOf(beat, 0, lead, BEFORE_S, AFTER_S);
    const unit = state.facts.in_mv[lead] ? 1 : swing(lead);
    return values.map((value) => (value - (values[onset] || 0)) / unit);
  });
  const lanes = traces.length > MOST_LANES ? [beat.leads] : beat.leads.map((lead) => [lead]);
  const ends = lanes.map((leads) => {
    const known = leads.flatMap((lead) => [...traces[lead]]).filter(isKnown);
    return [Math.min(...known, 0), Math.max(...known, 0.1)];
  });
  const laneHeight = height / lanes.length;
  const tallest = Math.max(...ends.map(([low, high]) => high - low));
  const pxAUnit = ((0.9 * laneHeight) / tallest) * (state.gain / state.firstGain);
  const step = pen.width / (traces[0].length - 1);
  lanes.forEach((leads, lane) => {
    const offset = (((ends[lane][0] + ends[lane][1]) / 2) * 0.9 * laneHeight) / tallest;
    const zero = TOP + (lane + 0.5) * laneHeight + offset;
    const y = (value) => zero - value * pxAUnit;
    const named = leads.includes(state.lead) ? state.lead : leads[0];
    pen.box(0, zero, pen.width, 1, "bold-line");
    for (const lead of leads) pen.curve(traces[lead], 0, step, y, "accent", 1, 0.55);
    pen.curve(traces[named], 0, step, y, "ink", 1.7);
    const others = leads.length > 1 ? `, and ${leads.length - 1} more in blue` : "";
    pen.tag(state.facts.leads[named].slice(0, 40) + others, 4, TOP + lane * laneHeight + 12, "ink");
  });
}

function drawMarks(pen, marks_s, height) {
  Object.entries(marks_s).forEach(([point, at_s]) => {
    const [name, isHeld] = [point.split("_")[0], state.mark?.point === point];
    const y = point === "qrs_onset" ? 12 : 33;
    pen.box(x(at_s) - (isHeld ? 1 : 0.5), y, isHeld ? 2 : 1, TOP + height - y, name);
    pen.tag(state.facts.marks[point], x(at_s), y, isHeld ? "ink" : name, {
      align: "center",
      filled: true,
    });
  });
  for (const [title, from, to, name, row] of INTERVALS) {
    if (!(from in marks_s && to in marks_s)) continue;
    const [left, right, y] = [x(marks_s[from]), x(marks_s[to]), TOP + height + 11 + 20 * row];
    const text = `${title} ${figure(1000 * (marks_s[to] - marks_s[from]))}`;
    pen.box(left, y - 10, right - left, 2, name);
    pen.text(text, (left + right) / 2, y + 1, name, { align: "center", size: 12, bold: true });
  }
}

function hold(point, at_s) {
  const { fs } = state.facts;
  const from_s = sources.median.answer.marks_s[point];
  const by_s = Math.round((clamp(at_s, -BEFORE_S, AFTER_S) - from_s) * fs) / fs;
  change({ mark: { point, at_s: from_s + by_s, by_s } });
}

/** Takes the next mark in hand, from the T wave's end backwards. */
export async function holdNextMark() {
  await sources.families.current();
  const { marks_s } = await sources.median.current(question());
  const points = Object.keys(marks_s).reverse();
  const point = state.mark ? cycled(points, state.mark.point, 1) : points[0];
  if (point) hold(point, marks_s[point]);
}

export async function nudgeMark(steps) {
  if (!state.mark) await holdNextMark();
  if (state.mark) hold(state.mark.point, state.mark.at_s + steps / state.facts.fs);
}

export async function dropMark() {
  const { mark } = state;
  try {
    if (!mark?.by_s) return;
    const { own_marks_s } = await sources.median.current(question());
    const offset_s = own_marks_s[mark.point] + mark.by_s;
    await correct({ action: "move_mark", point: mark.point, offset_s, ...(await chosenBeats()) });
    await sources.median.current(question());
  } finally {
    change({ mark: null });
  }
}

function markAt(place) {
  const away = ([, at_s]) => Math.abs(x(at_s) - place.x);
  const marks = sources.median.isCurrent(question()) ? sources.median.answer?.marks_s : null;
  const [nearest] = Object.entries(marks ?? {}).sort((a, b) => away(a) - away(b));
  return nearest && away(nearest) <= (place.y < TOP ? 3 : 1) * REACH_PX ? nearest : null;
}

export function connectMedian() {
  onPointer(canvas, (from) => {
    const [point, at_s] = markAt(from) ?? [];
    if (!point) return { click: () => change({ mark: null }) };
    const drag = (to) => hold(point, at_s + timeAt(to.x) - timeAt(from.x));
    return { click: () => drag(from), drag, drop: () => run(dropMark) };
  });
  canvas.addEventListener("pointermove", (event) => {
    canvas.style.cursor = event.buttons || markAt(placeOf(event)) ? "ew-resize" : "";
  });
}
