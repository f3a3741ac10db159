// The list of episodes, and the way from one to the next.

import { color } from "./canvas.js";
import { byId, element, fillOnChange, onChoice, setChoices } from "./dom.js";
import { goToEpisode, select } from "./navigation.js";
import { sources } from "./sources.js";
import { change, cycled, state } from "./state.js";
import { run, toast } from "./tasks.js";
import { episodeDetail, figure, isKnown, KINDS } from "./wording.js";

const ROW_PX = 38;
const SAME_S = 0.05;
const APART = /couplet|noisy|unusable|extreme/; // too many, or no episodes: each has a list of its own
const ORDERS = {
  time: ["By time", (episode) => episode.start_s],
  length: ["Longest", (episode) => -episode.duration_s],
  rate: ["Fastest", (episode) => -episode.mean_hr_bpm || 0],
  gravity: ["Gravest", (episode) => episode.rhythm],
};
const EXTREMES = [
  ["Lowest rate", "min_hr_time_s", (figures) => `${figure(figures.min_hr_bpm)} bpm`],
  ["Highest rate", "max_hr_time_s", (figures) => `${figure(figures.max_hr_bpm)} bpm`],
  ["Longest interval", "longest_rr_time_s", (figures) => `${figure(figures.longest_rr_s, 2)} s`],
];

let made = { causes: [], counts: new Map(), list: [] };
let lastPlace = -1; // of the chosen episode, for when an edit has removed it

const isSame = (a, b) =>
  a.kind === b.kind &&
  a.lead === b.lead &&
  (a.kind !== "extreme" || a.title === b.title) &&
  Math.abs(a.start_s - b.start_s) < SAME_S;

/** The `counts` of each kind, and the `list` of the chosen kind in the chosen order. */
function listed() {
  const causes = [sources.episodes.answer, sources.figures.answer, state.kind, state.order];
  if (causes.every((cause, at) => cause === made.causes[at])) return made;
  const [found, figures] = causes;
  const all = [...(found?.start_s ?? [])].map((start_s, at) => ({
    kind: found.kinds[found.kind[at]],
    rhythm: found.rhythm[at],
    title: state.facts.rhythms[found.rhythm[at]]?.short,
    start_s,
    duration_s: found.duration_s[at],
    beats: found.beats[at],
    mean_hr_bpm: found.mean_hr_bpm[at],
    lead: found.leads[found.lead[at]],
    st_change_mv: found.st_change_mv[at],
    peak_s: found.peak_s[at],
  }));
  for (const [title, time, detail] of EXTREMES.filter(([, time]) => isKnown(figures?.[time]))) {
    all.push({
      kind: "extreme",
      title,
      detail: detail(figures),
      start_s: figures[time],
      duration_s: 0,
    });
  }
  const counts = new Map([["all", all.filter(({ kind }) => !APART.test(kind)).length]]);
  for (const kind of [...Object.keys(KINDS), "extreme"]) {
    const count = all.filter((episode) => episode.kind === kind).length;
    if (count || kind === state.kind) counts.set(kind, count);
  }
  const key = ORDERS[state.order][1];
  const list = all.filter(({ kind }) =>
    state.kind === "all" ? !APART.test(kind) : kind === state.kind,
  );
  made = { causes, counts, list: list.sort((a, b) => key(a) - key(b)) };
  if (found && state.episode)
    state.episode = all.find((episode) => isSame(episode, state.episode)) ?? null;
  return made;
}

function choose(place) {
  const episode = listed().list[place];
  lastPlace = place;
  change({ episode, item: null, tab: "episodes" });
  goToEpisode(episode);
  const box = byId("episodes");
  box.scrollTop = Math.min(
    Math.max(box.scrollTop, (place + 2) * ROW_PX - box.clientHeight),
    (place - 1) * ROW_PX,
  );
}

export function episodeAtCursor() {
  const { episode, cursor_s } = state;
  const isInside =
    episode &&
    cursor_s > episode.start_s - SAME_S &&
    cursor_s < episode.start_s + episode.duration_s + SAME_S;
  return isInside ? episode : null;
}

/** Goes on from the chosen episode; in order of time, from the cursor if that has left it. */
export async function step(steps) {
  await sources.episodes.current();
  if (state.kind === "extreme") await sources.figures.current();
  const { list } = listed();
  const chosen = list.indexOf(state.episode);
  let place = chosen >= 0 ? chosen + steps : Math.max(lastPlace, 0) + Math.min(steps, 0);
  if (state.order === "time" && !(chosen >= 0 && episodeAtCursor())) {
    const isAhead = ({ start_s, duration_s }) =>
      start_s + (lastPlace < 0 ? duration_s : 0) >= state.cursor_s;
    place =
      steps > 0
        ? list.findIndex(isAhead)
        : list.findLastIndex(({ start_s }) => start_s < state.cursor_s);
  }
  if (!list[place])
    throw new Error(`There is no such episode ${steps > 0 ? "after" : "before"} this.`);
  choose(place);
}

export function selectEpisode() {
  const episode = episodeAtCursor();
  if (episode) select(episode.start_s, episode.start_s + episode.duration_s);
}

function show(changes) {
  lastPlace = -1;
  byId("episodes").scrollTop = 0;
  change({ ...changes, episode: null, tab: "episodes" });
}

/** Lists one kind, and goes to its first. */
export async function showKind(kind) {
  await sources.episodes.current();
  show({ kind });
  if (listed().list.length) choose(0);
}

const kindName = (kind) => ({ all: "All episodes", extreme: "Extremes" })[kind] ?? KINDS[kind].name;

export async function cycleKind(steps) {
  await sources.episodes.current();
  show({ kind: cycled([...listed().counts.keys()], state.kind, steps) });
  toast(kindName(state.kind));
}

export const cycleOrder = () => show({ order: cycled(Object.keys(ORDERS), state.order, 1) });

function row(episode, place) {
  const { kind } = episode;
  const detail = episodeDetail(episode, state.facts.rhythms[episode.rhythm]);
  const line = element(
    "div",
    {
      class: "item episode",
      role: "option",
      "aria-selected": String(episode === state.episode),
      onclick: () => choose(place),
    },
    element("b", {}, episode.title ?? kindName(kind)),
    element("span", {}, state.clock.moment(episode.start_s)),
    element("small", {}, episode.detail ?? detail),
  );
  Object.assign(line.style, {
    top: `${place * ROW_PX}px`,
    borderLeftColor: color(KINDS[kind]?.color ?? "accent"),
  });
  return line;
}

/** Only the rows in sight are made: two weeks may have tens of thousands. */
export function drawEpisodes() {
  if (state.tab !== "episodes") return;
  const isLoaded = Boolean(sources.episodes.latest());
  const { counts, list } = listed();
  const [box, rows] = [byId("episodes"), byId("episode-rows")];
  const place = list.indexOf(state.episode);
  setChoices(
    byId("kind"),
    [...counts].map(([kind, count]) => [kind, `${kindName(kind)} (${figure(count)})`]),
    state.kind,
  );
  setChoices(
    byId("order"),
    Object.entries(ORDERS).map(([order, [title]]) => [order, title]),
    state.order,
  );
  byId("episode-place").textContent =
    place < 0 ? "" : `${figure(place + 1)} of ${figure(list.length)}`;
  rows.style.height = `${list.length * ROW_PX}px`;
  const first = Math.max(Math.floor(box.scrollTop / ROW_PX) - 5, 0);
  const stop = first + Math.ceil(box.clientHeight / ROW_PX) + 10;
  fillOnChange(rows, [list, first, stop, place], () =>
    list.length || !isLoaded
      ? list.slice(first, stop).map((episode, at) => row(episode, first + at))
      : element("p", { class: "empty" }, "None was found."),
  );
}

export function connectEpisodes() {
  byId("episodes").addEventListener("scroll", () => change());
  onChoice(byId("kind"), (kind) => run(() => showKind(kind)));
  onChoice(byId("order"), (order) => show({ order }));
}
