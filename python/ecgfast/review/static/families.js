// The views of many beats: which family, label and timing are chosen, and which beats are picked.

import { byId } from "./dom.js";
import { goTo } from "./navigation.js";
import { beatNear, sources, stretchAt } from "./sources.js";
import { BEAT_VIEWS, change, clamp, cycled, state } from "./state.js";
import { LABELS } from "./wording.js";

export const MEMBER_ORDERS = {
  time: "By time",
  likeness: "Least alike first",
  prematurity: "Earliest first",
  confidence: "Least sure first",
};
const CARDS_ACROSS = 2;
const ZOOMS = [2.2, 1.7, 1.3];
const [CELL_WIDTH, CELL_HEIGHT, LEAD_HEIGHT] = [125, 84, 36];

export const familyList = () => sources.families.answer?.families ?? [];

/** The first family stands in for one whose beats were all deleted. */
export const chosenFamily = () =>
  familyList().find(({ family }) => family === state.family) ?? familyList()[0];

/** The beats of the present view, as review/choice.py takes them. */
export function choice() {
  const { view, item, label, inAf, memberOrder: order } = state;
  if (view === "group") return { group: item?.group ?? 0, order: "confidence" };
  if (view === "median") return { family: chosenFamily()?.family };
  const family = view === "timing" ? state.plottedFamily : chosenFamily()?.family;
  return { family, label, in_af: inAf, order, ...(view === "timing" && state.ranges) };
}

/** The page of the chosen beats that holds the one that the keys act on. */
export function memberGrid() {
  const { clientWidth, clientHeight } = byId("members");
  const leads = state.allLeads ? state.facts.leads.length : 1;
  const size = [CELL_WIDTH, CELL_HEIGHT + (leads - 1) * LEAD_HEIGHT];
  const gridAt = (zoom) =>
    [clientWidth, clientHeight].map((px, at) => clamp(Math.floor(px / zoom / size[at]), 1, 20));
  const few = state.view === "group" ? state.item?.beats : Infinity; // they are drawn larger
  const [across, down] = ZOOMS.map(gridAt).find(([a, d]) => a * d >= few) ?? gridAt(1);
  const count = across * down;
  const first = Math.floor((state.member ?? state.firstMember) / count) * count;
  const lead = !state.allLeads && { lead: state.lead };
  const question = { choice: JSON.stringify(choice()), first, count, ...lead };
  const [width, height] = [clientWidth / across, clientHeight / down];
  return { across, count, first, question, width, height };
}

/** How many beats are chosen; null until that is known. */
export function chosenCount() {
  const { answer } = sources.members;
  return answer?.asked.choice === JSON.stringify(choice()) ? answer.chosen : null;
}

async function currentPage() {
  await sources.families.current();
  showPanes();
  return sources.members.current(memberGrid().question);
}

/** Their sizes are needed before they are next drawn. */
export function showPanes() {
  const { view } = state;
  byId("families").hidden = !BEAT_VIEWS.includes(view);
  byId("families").dataset.view = view;
}

export const rechoose = (changes) =>
  change({ ...changes, member: null, picked: [], firstMember: 0 });

export function chooseFamily(family) {
  rechoose({ family, mark: null });
  byId(`family-${family}`)?.scrollIntoView({ block: "nearest" });
}

export const cycleLabel = (steps) =>
  rechoose({ label: cycled([null, ...LABELS], state.label, steps) });

export const cycleOrder = () =>
  rechoose({ memberOrder: cycled(Object.keys(MEMBER_ORDERS), state.memberOrder, 1) });

/** Opens a view on the family that was shown, or on that of the beat at the cursor. */
export function enter(view) {
  const stretch = stretchAt(state.cursor_s);
  const own = stretch?.family[beatNear(stretch, state.cursor_s)];
  const family = view === "median" && own < 0 ? undefined : own; // odd beats have no median
  if (view === state.view) return;
  const isFromSignal = !BEAT_VIEWS.includes(state.view);
  if (view === "timing" && state.view === "families")
    change({ plottedFamily: chosenFamily()?.family ?? null, ranges: {} });
  else if (state.view === "timing" && state.plottedFamily !== null)
    chooseFamily(state.plottedFamily);
  else if (view !== "timing" && isFromSignal && family !== undefined && family !== state.family)
    chooseFamily(family);
  // After a look at one beat's strip, the view is as it was left.
  (isFromSignal && view === state.lastBeatView ? change : rechoose)({ view, lastBeatView: view });
  showPanes();
}

/** With `selecting`, all from where the selection began to this beat are picked, on any page. */
export function chooseMember(place, { selecting = false } = {}) {
  const member = clamp(place, 0, chosenCount() - 1);
  const from = selecting && state.picked.length ? state.memberAnchor : state.member;
  const memberAnchor = selecting ? (from ?? memberGrid().first) : member;
  const picked = [Math.min(memberAnchor, member), Math.max(memberAnchor, member) + 1];
  if (chosenCount()) change({ member, memberAnchor, picked: selecting ? picked : [] });
}

/** Each range of picked places, as its first and the one after its last. */
export const pickedEdges = () =>
  state.picked.length ? state.picked.toSorted((a, b) => a - b) : [state.member, state.member + 1];

export const isPicked = (place) =>
  state.member !== null && pickedEdges().filter((edge) => edge <= place).length % 2 === 1;

export const pickedCount = () =>
  pickedEdges().reduce((sum, edge, at) => sum + (at % 2 ? edge : -edge), 0);

export function toggleMember(place) {
  if (place >= chosenCount()) return;
  const picked = [...(state.member === null ? [] : pickedEdges()), place, place + 1];
  change({ member: place, memberAnchor: place, picked });
}

export async function step(across, down, options) {
  const { families } = await sources.families.current();
  if (!families.length) return;
  if (state.member === null && ["families", "median"].includes(state.view)) {
    const place = families.indexOf(chosenFamily()) + across + down * CARDS_ACROSS;
    return chooseFamily(families[clamp(place, 0, families.length - 1)].family);
  }
  await currentPage();
  const by = across + down * memberGrid().across;
  chooseMember(state.member === null ? memberGrid().first : state.member + by, options);
}

export async function jump(place, options) {
  if (state.view === "median") return;
  await currentPage();
  chooseMember(place, options);
}

/** With no beat chosen, the keys go on acting on all of them. */
export async function turnPage(steps) {
  if (state.view === "median") return;
  const { first, count } = memberGrid();
  if (state.member !== null) return jump(state.member + steps * count);
  const { chosen } = await currentPage();
  change({ firstMember: clamp(first + steps * count, 0, chosen - 1) });
}

export async function pickPage() {
  const { first, count } = memberGrid();
  await jump(first);
  await jump(first + count - 1, { selecting: true });
}

/** From a family to its beats, and from a beat to its strip. */
export async function goDeeper() {
  const { time_s, asked } = await currentPage();
  if (state.member === null) return chooseMember(asked.first);
  goTo(time_s[state.member - asked.first] ?? state.cursor_s);
}

export function goBack() {
  if (state.picked.length) return change({ picked: [] });
  if (state.member === null) return rechoose({ ranges: {} });
  change({ member: null, firstMember: state.member });
}

/** Whether a key would act on every beat of the recording. */
export const isEverything = () =>
  state.member === null &&
  Object.entries(choice()).every(([name, value]) => name === "order" || (value ?? null) === null);

/** The part of an order that says which beats it is for. */
export async function chosenBeats() {
  const { stamp } =
    state.view === "median" ? await sources.families.current() : await currentPage();
  if (isEverything())
    throw new Error("Drag over some beats in a plot first, or choose a family or a label.");
  const places = state.member !== null && { places: pickedEdges() };
  return { choice: choice(), revision: stamp, ...places };
}
