// What the page asks the server for, and the beats among the answers.

import { Source, state } from "./state.js";

export const sources = {
  figures: new Source("figures"),
  episodes: new Source("episodes"),
  timeline: new Source("timeline"),
  strip: new Source("stretch"),
  disclosure: new Source("stretch"),
  families: new Source("families"),
  members: new Source("shapes"),
  timing: new Source("timing"),
  median: new Source("median-beat"),
  queue: new Source("queue"),
  strips: new Source("strips"),
};

/** The diary's entries that have a time, and those that were typed, which have their `edit`. */
export function symptoms() {
  const { diary, edits, undone } = state.status;
  const typed = edits.filter(
    ({ action, edit }) => action === "add_symptom" && !undone.includes(edit),
  );
  return [
    ...diary.filter(([time_s]) => time_s !== null).map(([time_s, note]) => ({ time_s, note })),
    ...typed.map((edit) => ({ time_s: edit.time_s, note: edit.note, edit })),
  ].sort((a, b) => a.time_s - b.time_s);
}

/** The cursor is on a beat if it is this near. */
export const ON_BEAT_S = 0.012;

export const holds = (stretch, at_s) => stretch.start_s <= at_s && at_s <= stretch.stop_s;

/** The stretch of the present view, if it holds `at_s` and follows the last edit. */
export function stretchAt(at_s) {
  const stretch = sources[state.view === "disclosure" ? "disclosure" : "strip"].answer;
  const isRight = stretch?.stamp === state.status.revision;
  return isRight && holds(stretch, at_s) ? stretch : null;
}

/** The place in `stretch` of the beat nearest to `at_s`; -1 if none is within `reach_s`. */
export function beatNear(stretch, at_s, reach_s = ON_BEAT_S) {
  let nearest = -1;
  stretch?.time_s.forEach((time_s, beat) => {
    if (Math.abs(time_s - at_s) <= reach_s) [nearest, reach_s] = [beat, Math.abs(time_s - at_s)];
  });
  return nearest;
}

/** The time of the beat within `reach_s` of `at_s`, or else `at_s`. */
export const snapped = (stretch, at_s, reach_s) =>
  stretch?.time_s[beatNear(stretch, at_s, reach_s)] ?? at_s;

/** One lead of `stretch` from `start_s` to `stop_s`: its `values`, and the time of the first. */
export function trace(stretch, lead, start_s, stop_s) {
  const length = stretch.signal.length / stretch.leads.length;
  const place = (at_s) => Math.min(Math.max((at_s - stretch.start_s) / stretch.step_s, 0), length);
  const [first, stop] = [
    Math.floor(place(start_s)),
    Math.min(Math.ceil(place(stop_s)) + 1, length),
  ];
  const offset = stretch.leads.indexOf(lead) * length;
  const values = stretch.signal.subarray(offset + first, offset + stop);
  return { values, first_s: stretch.start_s + first * stretch.step_s, step_s: stretch.step_s };
}

/** The median of some of the known `values`; 0 if there are none. */
export function level(values) {
  const step = Math.ceil(values.length / 400);
  const some = values.filter((value, at) => at % step === 0 && !Number.isNaN(value)).sort();
  return some[some.length >> 1] ?? 0;
}

/** Pairs of a start and a stop, from a flat array of them. */
export const spansOf = (ends) =>
  Array.from({ length: ends.length / 2 }, (_, at) => ends.subarray(2 * at, 2 * at + 2));
