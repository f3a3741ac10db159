// Moves the cursor, and the selection with it.

import { ask } from "./api.js";
import { ROW_S, shownTimes, stripLayout, stripStart } from "./layout.js";
import { beatNear, ON_BEAT_S, stretchAt } from "./sources.js";
import { BEAT_VIEWS, change, clamp, state } from "./state.js";

const NEAR_S = 0.6; // after a turn of the page, the cursor goes to a beat this near
const inRecording = (at_s) => clamp(at_s, 0, state.facts.duration_s - 1 / state.facts.fs);
const ordered = (a, b) => [Math.min(a, b), Math.max(a, b)];

/** With `selecting`, the selection reaches to the new place; else it goes, unless it is open. */
export function moveCursor(to_s, { selecting = false, isPaging = false } = {}) {
  const cursor_s = inRecording(to_s);
  if (state.calipers?.isOpen) state.calipers.to_s = cursor_s;
  if (selecting) state.anchor_s ??= state.cursor_s;
  else if (!state.isSelectionOpen) state.anchor_s = null;
  change({
    cursor_s,
    isItemWhole: state.isItemWhole && isPaging,
    selection: state.anchor_s === null ? null : ordered(state.anchor_s, cursor_s),
  });
}

/** Puts the cursor at `start_s`, and what follows up to `stop_s` in the middle of the strip. */
export function goTo(start_s, stop_s = start_s) {
  const { length_s } = stripLayout();
  const before_s = Math.max((length_s - (stop_s - start_s)) / 2, length_s / 5);
  change({
    strip_s: stripStart(start_s - before_s),
    view: BEAT_VIEWS.includes(state.view) ? "strip" : state.view,
  });
  moveCursor(start_s);
}

/** To its onset, or to the peak of an ST episode in its lead. */
export function goToEpisode({ start_s, duration_s, peak_s, lead }) {
  if (!lead) return goTo(start_s, start_s + duration_s);
  change({ lead: state.facts.leads.indexOf(lead) });
  goTo(peak_s);
}

export function select(from_s, to_s) {
  const [anchor_s, end_s] = [from_s, to_s].map((at_s) => clamp(at_s, 0, state.facts.duration_s));
  change({ anchor_s, selection: ordered(anchor_s, end_s), isSelectionOpen: false });
}

export function selectNothing() {
  change({ anchor_s: null, selection: null, isSelectionOpen: false });
}

/** The first call starts a selection that follows the cursor anywhere, and the second ends it. */
export function openOrCloseSelection() {
  const isSelectionOpen = !state.isSelectionOpen;
  if (isSelectionOpen) select(state.cursor_s, state.cursor_s);
  change({ isSelectionOpen });
}

/** The time of the next beat, or of the one before; `among` may name a `label` or a `family`. */
export async function beatBeyond(at_s, forwards, among = null) {
  const from_s = at_s + (forwards ? ON_BEAT_S : -ON_BEAT_S);
  const near = among ? null : stretchAt(at_s)?.time_s;
  const found_s = forwards
    ? near?.find((time_s) => time_s > from_s)
    : near?.findLast((time_s) => time_s < from_s);
  return found_s ?? (await ask("next-beat", { from_s, forwards, ...among })).time_s;
}

export async function stepBeat(forwards, options) {
  moveCursor((await beatBeyond(state.cursor_s, forwards)) ?? state.cursor_s, options);
}

export async function findBeat(among, forwards, what) {
  const found_s = await beatBeyond(state.cursor_s, forwards, among);
  if (found_s === null)
    throw new Error(`There is no ${what} ${forwards ? "after" : "before"} this.`);
  goTo(found_s);
}

export function findKin(forwards) {
  const stretch = stretchAt(state.cursor_s);
  const family = stretch?.family[beatNear(stretch, state.cursor_s)];
  if (family === undefined) throw new Error("Put the cursor on a beat first.");
  return findBeat({ family }, forwards, "beat of this family");
}

/** Moves the view by a share of its length; the cursor keeps its place on the screen. */
export async function turnPage(share, given) {
  const options = { ...given, isPaging: true };
  const [start_s, stop_s] = shownTimes();
  const by_s = share * (stop_s - start_s);
  if (state.view === "disclosure") {
    const rows_s = Math.sign(share) * Math.ceil(Math.abs(by_s) / ROW_S) * ROW_S;
    if (start_s + rows_s < state.facts.duration_s) state.page_s = Math.max(start_s + rows_s, 0);
    return moveCursor(state.cursor_s + rows_s, options);
  }
  state.strip_s = stripStart(start_s + by_s);
  moveCursor(state.cursor_s + by_s, options);
  const beat_s = await beatBeyond(state.cursor_s - NEAR_S, true);
  const [first_s, last_s] = shownTimes();
  const isShown = beat_s !== null && first_s < beat_s && beat_s < last_s;
  if (isShown && beat_s < state.cursor_s + NEAR_S) moveCursor(beat_s, options);
}

/** A row of the full disclosure, or a strip. */
export function stepRow(steps, options) {
  if (state.view === "disclosure")
    return moveCursor(state.cursor_s + steps * ROW_S, { ...options, isPaging: true });
  return turnPage(steps, options);
}

/** The first press puts down one leg, the second the other, and the third takes them away. */
export function useCalipers() {
  const { calipers, cursor_s, selection, lead } = state;
  if (calipers?.isOpen && calipers.from_s !== calipers.to_s) calipers.isOpen = false;
  else if (calipers) state.calipers = null;
  else if (selection)
    state.calipers = { from_s: selection[0], to_s: selection[1], lead, isOpen: false };
  else state.calipers = { from_s: cursor_s, to_s: cursor_s, lead, isOpen: true };
  change({ view: "strip" });
}
