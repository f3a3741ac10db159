// What is drawn over a trace. An `area` shows `start_s` to `stop_s` from `top` down, at `x(time)`.

import { holds, ON_BEAT_S, spansOf, symptoms, trace } from "./sources.js";
import { state } from "./state.js";
import { figure, isKnown, joined, KINDS, LABELS } from "./wording.js";

const LABEL_Y = 15;
const BLOCKED_P_Y = 12;
const MOST_LETTERS = 40;
const LEAST_RR_PX = 39; // a narrower interval has no room for its number

/** Shades from `start_s` to `stop_s` as far as the area shows it; gives where that begins, or null. */
export function shade(
  pen,
  area,
  [start_s, stop_s],
  name,
  opacity,
  top = area.top,
  height = area.height,
) {
  if (!(stop_s >= area.start_s && start_s <= area.stop_s)) return null;
  const [left, right] = [Math.max(start_s, area.start_s), Math.min(stop_s, area.stop_s)].map(
    area.x,
  );
  pen.box(left, top, Math.max(right - left, 1), height, name, opacity);
  return left;
}

/** Each rhythm but sinus, and unread time; and if `named`, their names and the chosen episode. */
export function drawStretches(pen, area, stretch, { named = false } = {}) {
  const bottom = area.top + area.height;
  const name = (span, { name, color }, y) => {
    const left = shade(pen, area, span, color, 1, y, 3);
    if (left !== null) pen.tag(name, left + 2, y - 10, color);
  };
  for (const [kind, words] of Object.entries(KINDS)) {
    const isUnread = kind === "noisy" || kind === "unusable";
    const liesOnAnother = kind === "noisy" || kind === "flutter";
    for (const span of spansOf(stretch[`${kind}_s`] ?? [])) {
      shade(pen, area, span, words.color, isUnread ? 0.22 : 0.07);
      if (named) name(span, words, bottom - (liesOnAnother ? 25 : 3));
    }
  }
  for (const { time_s, note } of symptoms()) {
    const left = shade(pen, area, [time_s, time_s], "good", 1);
    const text = note.length > MOST_LETTERS ? `${note.slice(0, MOST_LETTERS)}…` : note || "Symptom";
    if (named && left !== null) pen.tag(text, left, area.top + 12, "good", { filled: true });
  }
  const { episode, item } = state;
  if (item && item.part !== "beats") {
    const from_s = item.at_s ?? item.start_s;
    const span = [from_s, from_s + (item.sign_s ?? item.duration_s)];
    shade(pen, area, span, "accent", 0.09);
    shade(pen, area, span, "accent", 1, area.top, 3);
  }
  if (named && episode?.kind in KINDS && !(`${episode.kind}_s` in stretch)) {
    const span = [episode.start_s, episode.start_s + episode.duration_s];
    name(span, { ...KINDS[episode.kind], name: episode.title }, bottom - 47);
  }
}

export function drawWaves(pen, area, stretch) {
  for (const wave of ["p", "qrs", "t"]) {
    stretch[`${wave}_onset_s`].forEach((onset_s, beat) => {
      const span = [onset_s, stretch[`${wave}_offset_s`][beat]];
      shade(pen, area, span, wave, 0.12);
      shade(pen, area, span, wave, 1, area.top, 3);
    });
  }
}

export function drawSelection(pen, area) {
  if (!state.selection) return;
  shade(pen, area, state.selection, "accent", 0.16);
  for (const end_s of state.selection) shade(pen, area, [end_s, end_s], "accent", 1);
}

export function drawCursor(pen, area) {
  if (state.cursor_s < area.start_s || state.cursor_s > area.stop_s) return;
  pen.box(area.x(state.cursor_s) - 1, area.top, 2, area.height, "accent", 0.55);
}

/** Each beat's label, with a line under those that a person set, and the intervals in ms. */
export function drawBeats(pen, area, stretch) {
  const { cursor_s, held_s, selection, hover_s } = state;
  const [from_s, to_s] = selection ?? [cursor_s, cursor_s];
  const centred = { align: "center", size: 13, bold: true };
  stretch.time_s.forEach((time_s, beat) => {
    const isHeld = held_s !== null && Math.abs(time_s - held_s) <= ON_BEAT_S;
    const isChosen = isHeld || (time_s >= from_s - ON_BEAT_S && time_s <= to_s + ON_BEAT_S);
    const x = area.x(isHeld ? cursor_s : time_s);
    const label = LABELS[stretch.label[beat]];
    const name = stretch.noisy[beat] ? "noisy" : label === "N" ? "muted" : label;
    if (isChosen) pen.box(x - 10, LABEL_Y - 11, 20, 21, label === "N" ? "accent" : name, 1, 5);
    pen.text(stretch.paced[beat] ? "P" : label, x, LABEL_Y, isChosen ? "white" : name, centred);
    if (stretch.corrected[beat]) pen.box(x - 6, LABEL_Y + 7, 12, 2, isChosen ? "white" : "good");

    const rr_ms = stretch.rr_ms[beat];
    const [left, right] = [
      Math.max(time_s - rr_ms / 1000, area.start_s),
      Math.min(time_s, area.stop_s),
    ].map(area.x);
    if (right - left >= LEAST_RR_PX) {
      const isPause = Boolean(stretch.pause[beat]);
      const text = isPause ? `Pause ${figure(rr_ms / 1000, 2)} s` : String(Math.round(rr_ms));
      pen.text(text, (left + right) / 2, LABEL_Y, isPause ? "pause" : "unusable", {
        align: "center",
        size: 10.5,
        bold: isPause,
      });
    }
  });
  for (const at_s of stretch.blocked_p_waves_s) {
    pen.text("p", area.x(at_s), area.top + BLOCKED_P_Y, "p", centred);
    const drop = BLOCKED_P_Y + 9;
    shade(pen, area, [at_s, at_s], "p", 0.35, area.top + drop, area.height - drop);
  }
  if (hover_s !== null)
    pen.tag("+", area.x(hover_s), LABEL_Y, "good", { align: "center", filled: true });
}

/** Two legs with what lies between them, and further marks at the same step, to march them out. */
export function drawCalipers(pen, area, stretch, y) {
  const { from_s, to_s, lead } = state.calipers;
  const step_s = Math.abs(to_s - from_s);
  const valueAt = (at_s) => {
    const at = at_s + stretch.step_s / 2;
    return holds(stretch, at_s) ? trace(stretch, lead, at, at).values[0] : NaN;
  };
  if (area.x(step_s) - area.x(0) > 16) {
    const first_s = from_s + Math.ceil((area.start_s - from_s) / step_s) * step_s;
    for (let at_s = first_s; at_s < area.stop_s; at_s += step_s)
      shade(pen, area, [at_s, at_s], "pause", 0.4);
  }
  for (const at_s of [from_s, to_s]) {
    pen.box(area.x(at_s) - 0.5, area.top, 1, area.height, "pause");
    pen.box(area.x(at_s) - 3.5, y(valueAt(at_s)) - 3.5, 7, 7, "pause", 1, 3.5);
  }
  const span = [Math.min(from_s, to_s), Math.max(from_s, to_s)];
  const left = shade(pen, area, span, "pause", 1, area.top + 36, 2);
  if (left === null) return;
  const rise = valueAt(to_s) - valueAt(from_s);
  const text = joined(
    `${figure(1000 * step_s)} ms`,
    step_s >= 0.15 && `${figure(60 / step_s)} bpm`,
    state.facts.in_mv[lead] && isKnown(rise) && `${figure(rise, 2)} mV`,
  );
  const middle = (left + area.x(Math.min(span[1], area.stop_s))) / 2;
  const x = Math.min(Math.max(middle, area.left + 90), area.x(area.stop_s) - 90);
  pen.tag(text, x, area.top + 22, "pause", { align: "center", filled: true });
}
