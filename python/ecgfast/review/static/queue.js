// The queue of what to check: the item in hand, its answers, and the way to the next.

import { askEpisode } from "./dialogs.js";
import { correct, withEnds } from "./editing.js";
import { chosenBeats, rechoose, showPanes } from "./families.js";
import { goTo, goToEpisode, selectNothing } from "./navigation.js";
import { sources } from "./sources.js";
import { BEAT_VIEWS, change, state } from "./state.js";
import { toast } from "./tasks.js";
import { LABEL_NAMES, LABELS, sentence } from "./wording.js";

const SAME_S = 0.5;
const SILENT = ["pause", "restless", "possible_asystole"];

export const isSameItem = (a, b) =>
  a.part === b?.part &&
  (a.part === "beats"
    ? a.group === b.group
    : a.topic === b.topic && a.lead === b.lead && Math.abs(a.start_s - b.start_s) < SAME_S);

/** What a correction of the item is for: of unread time, the part that may hide something. */
export const spanOf = ({ start_s, duration_s, at_s = start_s, sign_s = duration_s }) => [
  at_s,
  at_s + sign_s,
];

/** The item, if the keys act on all of it and not on something that was chosen since. */
export function wholeItem() {
  const { item, view } = state;
  if (item?.part === "beats") return view === "group" && state.member === null ? item : null;
  return state.isItemWhole && !state.selection && !BEAT_VIEWS.includes(view) ? item : null;
}

export function open(item) {
  selectNothing();
  if (item.part === "beats") rechoose({ view: "group", lastBeatView: "group" });
  else if (item.part === "finding") goToEpisode(item);
  else goTo(...spanOf(item));
  change({ item, isItemWhole: true, episode: null, tab: "queue" });
  showPanes();
}

export function close() {
  change({ item: null, view: state.view === "group" ? "strip" : state.view });
}

/** Goes to the item in hand with 0 `steps`, and else skips to another. */
export async function step(steps) {
  const { items } = await sources.queue.current();
  if (!items.length) return toast("Nothing is left to check. R signs the report.");
  const place = items.findIndex((item) => isSameItem(item, state.item));
  open(items.at(place < 0 ? Math.min(steps, 0) : (place + steps) % items.length));
}

/** Saves an answer, and goes on to the first of the later items that is still there. */
async function answer(order) {
  const { item } = state;
  const before = sources.queue.answer?.items ?? [];
  if (!order) return;
  await correct(order);
  const { items } = await sources.queue.current();
  const later = before.slice(before.findIndex((other) => isSameItem(other, item)) + 1);
  const next = later.map((old) => items.find((now) => isSameItem(now, old))).find(Boolean);
  if (items.length) open(next ?? items[0]);
  else close();
}

/** What each key does to the item, as pairs of the key and `{ text, run }`. */
export function answers() {
  const item = wholeItem();
  const orders = item ? (item.part === "beats" ? ofBeats : ofStretch)(item) : [];
  return orders
    .filter(Boolean)
    .map(([key, text, order]) => [key, { text, run: async () => answer(await order()) }]);
}

function ofBeats({ label }) {
  const order = (fields) => async () => ({ ...fields, ...(await chosenBeats()) });
  return [
    ["Enter", `Accept as ${label}`, order({ action: "confirm_beats", label })],
    ...LABELS.map((other) => [
      other,
      other === "Q" ? "Unknown" : sentence(LABEL_NAMES[other]),
      order({ action: other === label ? "confirm_beats" : "relabel", label: other }),
    ]),
    ["D", "Delete", order({ action: "delete_beats" })],
  ];
}

function ofStretch(item) {
  const { part, topic, kind } = item;
  const stretch = (span) => {
    const [start_s, stop_s] = withEnds(span);
    return { start_s, stop_s };
  };
  const [whole, inner] = [[item.start_s, item.start_s + item.duration_s], spanOf(item)].map(
    stretch,
  );
  const mark = (fields) => ({ action: "mark_episode", ...inner, ...fields });
  const set = (key, text, other) =>
    other !== kind && [key, text, () => mark({ kind: other, present: true })];
  const noise = (noisy) => () => ({ action: "mark_stretch", ...inner, noisy });
  const accept = (ends) => () => ({ action: "accept", topic, ...ends });
  const isSilent = SILENT.includes(kind) || item.sign === "gap";
  const isRhythm = !item.lead && !SILENT.includes(kind);
  const alike = sources.queue.answer?.items.filter((other) => other.topic === topic) ?? [];
  const other = async () => {
    const choice = await askEpisode(inner);
    return choice && mark(choice);
  };
  return [
    ["Enter", part === "unread" ? "Leave unread" : "Accept", accept(whole)],
    alike.length > 1 && [
      "Shift+Enter",
      "All like it",
      accept(stretch([0, state.facts.duration_s])),
    ],
    state.facts.clearable.includes(kind) && ["N", "Clear", () => mark({ kind, present: false })],
    part === "unread" && ["Shift+X", "Clean", noise(false)],
    part === "finding" && !["af", "flutter"].includes(kind) && ["X", "Noise", noise(true)],
    isSilent && set("P", "Pause", "pause"),
    isRhythm && set("S", "SVT", "supraventricular_run"),
    isRhythm && set("V", "VT", "ventricular_run"),
    !item.lead && set("F", "VF", "vf"),
    ["E", "Other", other],
  ];
}
