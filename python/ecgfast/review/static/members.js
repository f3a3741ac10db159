// The chosen beats, page by page, below the menus that filter and sort them.

import { onPointer, onWheel, Pen } from "./canvas.js";
import { byId, element, fillOnChange, isStale, onChoice, setChoices } from "./dom.js";
import * as families from "./families.js";
import { fitted, scale } from "./layout.js";
import { shapeOf } from "./shapes.js";
import { sources } from "./sources.js";
import { change, clamp, state } from "./state.js";
import { isIdle, run } from "./tasks.js";
import { figure, LABELS } from "./wording.js";

const BEAT_S = [0.25, 0.4]; // this much before and after its mark is drawn in a beat's colour
const HEADING_PX = 12;
const RHYTHMS = { any: null, outside: false, within: true };
const canvas = byId("members");

export function drawMembers() {
  if (state.view === "families" && !sources.families.answer) return;
  const grid = families.memberGrid();
  const shapes = sources.members.latest(grid.question);
  const count = families.chosenCount();
  const isCurrent = sources.members.isCurrent(grid.question);
  if (isCurrent && state.member !== null && state.member >= count)
    change({ member: count ? count - 1 : null, picked: [] });
  if (isCurrent && state.firstMember && state.firstMember >= count) change({ firstMember: 0 });
  drawMenus(grid, count);
  canvas.classList.toggle("stale", !isCurrent);
  if (!isStale(canvas, [state.changes, shapes, isCurrent])) return;
  const pen = new Pen(canvas);
  if (count === 0) pen.text("There is no such beat.", 12, 20, "muted", { size: 13 });
  for (const at of shapes?.time_s.keys() ?? []) drawCell(pen, grid, shapes, at, isCurrent);
}

function drawMenus({ first, count: onPage }, count) {
  const last = Math.min(first + onPage, count);
  const title = count ? `${figure(first + 1)} to ${figure(last)} of ${figure(count)}` : "";
  fillOnChange(byId("members-title"), [title], () => element("span", {}, title));
  const labels = LABELS.map((label) => [label, `Only ${label}`]);
  setChoices(byId("label"), [["", "Any label"], ...labels], state.label ?? "");
  setChoices(byId("member-order"), Object.entries(families.MEMBER_ORDERS), state.memberOrder);
  const rhythms = [
    ["any", "Any rhythm"],
    ["outside", "Outside AF"],
    ["within", "In AF"],
  ];
  const rhythm = Object.keys(RHYTHMS).find((name) => RHYTHMS[name] === state.inAf);
  setChoices(byId("rhythm"), rhythms, rhythm);
  byId("rhythm").hidden = state.inAf === null && !sources.figures.answer?.af_episodes;
}

function drawCell(pen, { across, first, width, height }, shapes, at, isCurrent) {
  const [left, top] = [(at % across) * width, Math.floor(at / across) * height];
  const label = LABELS[shapes.label[at]];
  const isChosen = isCurrent && state.member === first + at;
  if (families.isPicked(first + at)) pen.box(left, top, width, height, "chosen");
  pen.frame(left, top, width, height, "rule");
  if (isChosen) pen.frame(left + 1.5, top + 1.5, width - 3, height - 3, "accent", 2);
  const laneHeight = (height - HEADING_PX) / shapes.leads.length;
  pen.within(left, top, width, height, () => {
    for (const [lane, lead] of shapes.leads.entries()) {
      const middle = top + HEADING_PX + (lane + 0.5) * laneHeight;
      const y = scale(lead, middle, fitted(lead, 0.62 * laneHeight));
      const whole = shapeOf(shapes, at, lead);
      const step = width / (whole.length - 1);
      const from = Math.round((shapes.before_s - BEAT_S[0]) / shapes.step_s);
      pen.curve(whole, left, step, y, "unusable", 1, 0.6);
      pen.curve(shapeOf(shapes, at, lead, ...BEAT_S), left + from * step, step, y, label, 1.3);
      if (shapes.leads.length > 1 && at % across === 0)
        pen.text(state.facts.leads[lead], left + 3, middle + 0.3 * laneHeight, "accent", {
          size: 10,
          most: width / 3,
        });
    }
  });
  pen.text(label, left + 6, top + 11, label, { size: 12, bold: true });
  if (shapes.corrected[at]) pen.box(left + 5, top + 18, 10, 2, "good");
  const time = state.clock.moment(shapes.time_s[at]);
  pen.text(time, left + width - 5, top + 11, "muted", { align: "right", size: 10 });
  if (isChosen && state.cursor_s !== shapes.time_s[at]) change({ cursor_s: shapes.time_s[at] });
}

function cellAt({ x, y }) {
  const { across, count, width, height } = families.memberGrid();
  return [
    clamp(Math.floor(x / width), 0, across - 1),
    clamp(Math.floor(y / height), 0, count / across - 1),
  ];
}

function placeOf([column, row]) {
  const { first, across } = families.memberGrid();
  return first + row * across + column;
}

function pickBox(from, to) {
  const [a, b] = [cellAt(from), cellAt(to)];
  const edges = [];
  for (let row = Math.min(a[1], b[1]); row <= Math.max(a[1], b[1]); row++)
    edges.push(placeOf([Math.min(a[0], b[0]), row]), placeOf([Math.max(a[0], b[0]), row]) + 1);
  families.chooseMember(placeOf(b));
  if (state.member !== null)
    change({ picked: edges.map((edge) => Math.min(edge, families.chosenCount())) });
}

export function connectMembers() {
  onPointer(canvas, (from, { shiftKey, ctrlKey, metaKey }) => {
    const place = placeOf(cellAt(from));
    const click = () =>
      ctrlKey || metaKey
        ? families.toggleMember(place)
        : families.chooseMember(place, { selecting: shiftKey });
    return { click, drag: (to) => pickBox(from, to) };
  });
  onWheel(canvas, (steps) => isIdle() && run(() => families.turnPage(steps)));
  canvas.addEventListener("dblclick", () => run(families.goDeeper));
  onChoice(byId("label"), (label) => families.rechoose({ label: label || null }));
  onChoice(byId("member-order"), (memberOrder) => families.rechoose({ memberOrder }));
  onChoice(byId("rhythm"), (rhythm) => families.rechoose({ inAf: RHYTHMS[rhythm] }));
}
