// What the mouse does on the strip.

import { onPointer, onWheel, placeOf } from "./canvas.js";
import { byId } from "./dom.js";
import { addBeat, moveBeat } from "./editing.js";
import { stripLayout } from "./layout.js";
import { goTo, moveCursor, select, turnPage } from "./navigation.js";
import { beatNear, snapped, sources } from "./sources.js";
import { change, clamp, state } from "./state.js";
import { contextScale, stripQuestion } from "./strip.js";
import { isIdle, run } from "./tasks.js";

const REACH_PX = 11;
const canvas = byId("strip");

/** What lies at a place on the canvas. `timeAt` stays within that place's column. */
function lookAt({ x, y }) {
  const layout = stripLayout();
  const column = layout.columns.findLast(({ left }) => left <= x) ?? layout.columns[0];
  const lane = clamp(
    Math.floor((y - layout.paperTop) / layout.laneHeight),
    0,
    column.lanes.length - 1,
  );
  const timeAt = (place) => column.timeAt(clamp(place.x, column.left, column.left + column.width));
  const [at_s, reach_s] = [timeAt({ x }), REACH_PX / layout.pxASecond];
  const isOnLabels = y < layout.paperTop && at_s < state.facts.duration_s;
  return {
    layout,
    timeAt,
    at_s,
    isOnLabels,
    lead: isOnLabels ? state.lead : column.lanes[lane].lead,
    isOnBeat: beatNear(sources.strip.answer, at_s, reach_s) >= 0,
    beat_s: snapped(sources.strip.answer, at_s, reach_s),
  };
}

function addAt({ at_s, lead }) {
  run(() => {
    moveCursor(at_s);
    return addBeat({ lead });
  });
}

function begin(place, event) {
  const here = lookAt(place);
  const { layout, timeAt, at_s, beat_s, lead } = here;
  if (place.y >= layout.contextTop) {
    return { click: ({ x }) => goTo(contextScale(layout, stripQuestion()).timeAt(x)) };
  }
  const click = () => moveCursor(beat_s, { selecting: event.shiftKey });
  if (here.isOnLabels && !here.isOnBeat) return { click: () => addAt(here) };
  if (here.isOnLabels) {
    const drag = (to) => {
      change({ held_s: beat_s });
      moveCursor(timeAt(to));
    };
    return { click, drag, drop: () => run(moveBeat) };
  }
  if (state.calipers) {
    return {
      click,
      drag: (to) => change({ calipers: { from_s: at_s, to_s: timeAt(to), lead, isOpen: false } }),
    };
  }
  const drag = (to) => {
    moveCursor(timeAt(to));
    select(at_s, timeAt(to));
  };
  return { click, drag };
}

function hover(event) {
  const { isOnLabels, isOnBeat, at_s } = lookAt(placeOf(event));
  const hover_s = isOnLabels && !isOnBeat && !event.buttons ? at_s : null;
  canvas.style.cursor = isOnLabels ? (isOnBeat ? "grab" : "pointer") : "crosshair";
  if (hover_s !== state.hover_s) change({ hover_s });
}

export function connectStrip() {
  onPointer(canvas, begin);
  onWheel(canvas, (steps) => isIdle() && run(() => turnPage(steps / 5)));
  canvas.addEventListener("pointermove", hover);
  canvas.addEventListener("pointerleave", () => change({ hover_s: null }));
  canvas.addEventListener("pointerup", () => change({ hover_s: null }));
}
