// The corrections. Each acts on the family or its picked beats, the selection, or the beat at the cursor.

import { send } from "./api.js";
import { askEpisode } from "./dialogs.js";
import { episodeAtCursor } from "./episodes.js";
import { chooseFamily, chosenBeats } from "./families.js";
import { moveCursor, selectNothing } from "./navigation.js";
import { beatNear, level, ON_BEAT_S, sources, stretchAt, trace } from "./sources.js";
import { BEAT_VIEWS, change, state } from "./state.js";
import { stripQuestion } from "./strip.js";
import { toast } from "./tasks.js";
import { counted, duration, KINDS } from "./wording.js";

const SAME_BEAT_S = 0.1; // as in corrections/edits.py
const PEAK_REACH_S = 0.07;
const LEVEL_REACH_S = 0.3;

const rounded = (at_s) => Number(at_s.toFixed(5));
export const withEnds = ([start_s, stop_s]) =>
  [start_s - ON_BEAT_S, stop_s + ON_BEAT_S].map(rounded);

const topicName = (topic) => state.facts.rhythms.find(({ key }) => key === topic)?.short ?? topic;

/** Such as "3 beats to V". */
export function describe(edit) {
  const length = duration(edit.stop_s - edit.start_s);
  return {
    relabel: () => `${counted(edit.beats, "beat")} to ${edit.label}`,
    add_beat: () => "Beat added",
    move_beat: () => "Beat moved",
    delete_beats: () => `${counted(edit.beats, "beat")} deleted`,
    delete_between: () => `Beats of ${length} deleted`,
    mark_stretch: () => `${length} marked ${edit.noisy ? "noisy" : "clean"}`,
    mark_episode: () =>
      `${KINDS[edit.kind]?.name ?? edit.kind} ${edit.present ? "set" : "cleared"}`,
    confirm_beats: () => `${counted(edit.beats, "beat")} accepted as ${edit.label}`,
    split_family: () => `${counted(edit.beats, "beat")} split off`,
    move_mark: () => `${state.facts.marks[edit.point]} moved`,
    accept: () => (edit.topic === "unread" ? "Left unread" : `${topicName(edit.topic)} accepted`),
    add_symptom: () => "Symptom added",
    add_strip: () => "Strip added",
    omit_strip: () => "Strip left out",
    sign: () => `Signed by ${edit.name}`,
    approve: () => "Marked as reviewed",
  }[edit.action]();
}

async function order(content) {
  try {
    change({ status: await send(content) });
  } catch (error) {
    throw new Error(`Not saved: ${error.message}`);
  }
}

export async function correct(correction) {
  await order(correction);
  const { edits, remark } = state.status;
  toast(describe(edits.at(-1)) + (remark && `: ${remark}`), { isLong: Boolean(remark) });
  selectNothing();
  const isInGroup = state.view === "group"; // whose beats leave it as they are corrected
  change({ picked: [], ...(isInGroup && { member: null, firstMember: state.member ?? 0 }) });
}

const isAmongBeats = () => BEAT_VIEWS.includes(state.view);

async function targets() {
  if (isAmongBeats()) return chosenBeats();
  return { between_s: withEnds(state.selection ?? [state.cursor_s, state.cursor_s]) };
}

/** What is picked or filtered out of a family becomes one; a whole family is parted by shape. */
export async function splitFamily() {
  const beats = await chosenBeats();
  const isWhole =
    !beats.places &&
    Object.entries(beats.choice).every(
      ([name, value]) => ["family", "order"].includes(name) || value === null,
    );
  await correct({ action: "split_family", by_shape: isWhole, ...beats });
  const { families } = await sources.families.current();
  change({ view: "families", lastBeatView: "families", label: null, inAf: null });
  chooseFamily(Math.max(...families.map(({ family }) => family)));
}

export async function relabel(label) {
  await correct({ action: "relabel", label, ...(await targets()) });
}

export async function deleteBeats() {
  if (isAmongBeats() || !state.selection) {
    return correct({ action: "delete_beats", ...(await targets()) });
  }
  const [start_s, stop_s] = withEnds(state.selection);
  return correct({ action: "delete_between", start_s, stop_s });
}

/** Adds an N beat at the cursor, or at the largest deflection of `lead` near it. */
export async function addBeat({ onPeak = true, lead = state.lead } = {}) {
  const stretch = await sources.strip.current(stripQuestion());
  const time_s = rounded(onPeak ? peakNear(stretch, lead, state.cursor_s) : state.cursor_s);
  if (beatNear(stretch, time_s, SAME_BEAT_S) >= 0) throw new Error("A beat is there already.");
  await correct({ action: "add_beat", time_s, label: "N" });
  moveCursor(time_s);
}

function peakNear(stretch, lead, at_s) {
  const around = level(trace(stretch, lead, at_s - LEVEL_REACH_S, at_s + LEVEL_REACH_S).values);
  const { values, first_s, step_s } = trace(
    stretch,
    lead,
    at_s - PEAK_REACH_S,
    at_s + PEAK_REACH_S,
  );
  const heights = values.map((value) => Math.abs(value - around) || 0);
  const highest = Math.max(...heights);
  return highest > 0 ? first_s + heights.indexOf(highest) * step_s : at_s;
}

/** The first call picks up the beat at the cursor, and the second puts it down there. */
export async function moveBeat() {
  const { held_s, cursor_s } = state;
  if (held_s === null) {
    const stretch = stretchAt(cursor_s) ?? (await sources.strip.current(stripQuestion()));
    if (beatNear(stretch, cursor_s) < 0) throw new Error("Put the cursor on a beat first.");
    return change({ held_s: cursor_s, view: "strip" });
  }
  change({ held_s: null });
  if (held_s !== cursor_s)
    await correct({ action: "move_beat", from_s: rounded(held_s), to_s: rounded(cursor_s) });
}

/** The selection, or else the episode that the cursor was brought to. */
function stretchToMark() {
  const episode = episodeAtCursor();
  const ends =
    state.selection ?? (episode && [episode.start_s, episode.start_s + episode.duration_s]);
  if (!ends || ends[0] === ends[1])
    throw new Error("Select a stretch first: drag over it, or press Shift and an arrow.");
  const [start_s, stop_s] = withEnds(ends);
  return { start_s, stop_s };
}

export const markStretch = (noisy) =>
  correct({ action: "mark_stretch", ...stretchToMark(), noisy });

export async function markEpisode() {
  const stretch = stretchToMark();
  const choice = await askEpisode(stretch);
  if (choice) await correct({ action: "mark_episode", ...stretch, ...choice });
}

export const editsInForce = () =>
  state.status.edits.filter(({ edit }) => !state.status.undone.includes(edit));

export async function undo(edit = editsInForce().at(-1)) {
  if (!edit) throw new Error("There is nothing to undo.");
  await order({ undo: edit.edit });
  toast(`Undone: ${describe(edit)}`);
}

/** The latest undone edit, unless a newer one has taken its place. */
export function editToRedo() {
  const number = state.status.undone.at(-1);
  const isReplaced = editsInForce().some(({ edit }) => edit > number);
  return isReplaced ? undefined : state.status.edits.find(({ edit }) => edit === number);
}

export async function redo(edit = editToRedo()) {
  if (!edit) throw new Error("There is nothing to redo.");
  await order({ redo: edit.edit });
  toast(`Redone: ${describe(edit)}`);
}
