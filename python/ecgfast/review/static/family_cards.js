// A card of overlaid beats for each family.

import { Pen } from "./canvas.js";
import { byId, element, fillOnChange, isStale } from "./dom.js";
import * as families from "./families.js";
import { fitted } from "./layout.js";
import { shapeOf } from "./shapes.js";
import { level, sources } from "./sources.js";
import { change, clamp, Source, state } from "./state.js";
import { familyName, figure, LABELS, percent } from "./wording.js";

const OVERLAID = 60;
const OVERLAY_S = [0.3, 0.5]; // before and after the beat's mark
const overlays = new Map(); // a Source for each family

export const mainLabel = ({ labels }) => LABELS[labels.indexOf(Math.max(...labels))];

export function drawCards() {
  const list = sources.families.latest()?.families;
  if (!list) return;
  const chosen = families.chosenFamily();
  const total = list.reduce((sum, { beats }) => sum + beats, 0);
  if (chosen?.family !== state.family)
    Object.assign(state, { family: chosen?.family, member: null, picked: [] });
  fillOnChange(byId("cards"), [list], () =>
    list.length
      ? list.map((family) => card(family, total))
      : element("p", { class: "empty" }, "There are no beats."),
  );
  byId("families").classList.toggle("within", state.member !== null);
  for (const family of list) {
    const box = byId(`family-${family.family}`);
    box.ariaSelected = family === chosen;
    const isInSight =
      Math.abs(box.offsetTop - byId("cards").scrollTop) < 1.5 * byId("cards").clientHeight;
    if (isInSight) drawOverlay(box.querySelector("canvas"), family);
  }
}

function card(family, total) {
  const mix = LABELS.map(
    (label, at) =>
      family.labels[at] > 0 &&
      element("b", { class: label }, `${label} ${figure(family.labels[at])}`),
  );
  const onclick = () => families.chooseFamily(family.family);
  const share = element("small", { class: "count" }, percent((100 * family.beats) / total));
  return element(
    "div",
    { class: "family", id: `family-${family.family}`, role: "option", onclick },
    element("p", {}, element("b", {}, familyName(family.family)), share),
    element("canvas"),
    element("p", { class: "mix" }, mix),
  );
}

/** Shapes change with a new analysis and with the count of beats, but not with their labels. */
function overlayOf({ family, beats }) {
  if (!overlays.has(family))
    overlays.set(family, new Source("shapes", () => state.status.revision.split("-")[0]));
  const choice = JSON.stringify({ family });
  return overlays.get(family).latest({ choice, count: OVERLAID, lead: state.lead, beats });
}

function drawOverlay(canvas, family) {
  const shapes = overlayOf(family);
  const causes = [shapes, state.gain, canvas.clientWidth, devicePixelRatio];
  if (!shapes?.time_s.length || !isStale(canvas, causes)) return;
  const pen = new Pen(canvas);
  const rows = [...shapes.time_s.keys()].map((at) =>
    shapeOf(shapes, at, shapes.asked.lead, ...OVERLAY_S),
  );
  const median = rows[0].map((_, at) => level(Float32Array.from(rows, (row) => row[at])));
  const [lowest, highest] = [Math.min(...median), Math.max(...median)];
  const pxAUnit = Math.min(
    fitted(shapes.asked.lead, 0.6 * pen.height),
    (0.9 * pen.height * state.gain) / state.firstGain / (highest - lowest),
  );
  const y = (value) => pen.height / 2 - (value - (lowest + highest) / 2) * pxAUnit;
  const step = pen.width / (median.length - 1);
  for (const row of rows)
    pen.curve(row, 0, step, y, mainLabel(family), 1, clamp(4 / rows.length, 0.13, 0.5));
  if (family.family >= 0) pen.curve(median, 0, step, y, mainLabel(family), 1.7);
}

export function connectCards() {
  byId("cards").addEventListener("scroll", () => change());
}
