// The page that lists the folder's recordings.

import { ask } from "./api.js";
import { byId, element, fill, onChoice, setChoices, showNotice } from "./dom.js";
import { counted, duration, figure, percent } from "./wording.js";

const TITLES = {
  record: "Recording",
  review_state: "Review",
  duration_s: "Length",
  clean_percent: "Clean",
  beats: "Beats",
  mean_hr_bpm: "Mean bpm",
  min_hr_bpm: "Lowest",
  max_hr_bpm: "Highest",
  ventricular_percent: "PVCs",
  ventricular_runs: "V runs",
  supraventricular_percent: "PACs",
  supraventricular_runs: "S runs",
  af_percent: "AF",
  vf_episodes: "VF",
  pauses: "Pauses",
  possible_asystole_episodes: "Asystole?",
  second_degree_block_episodes: "Mobitz II",
  complete_block_episodes: "3° block",
};
const ROWS_AT_A_TIME = 200;
const ASK_AGAIN_MS = 700;
const byName = new Intl.Collator("en", { numeric: true }).compare;

// These outlast a visit to a recording.
const view = { sortedBy: "record", descending: false, added: null, chosen: null };
Object.assign(view, JSON.parse(sessionStorage.getItem("list")));
let listing = null;
let rows = [];
let shownRows = ROWS_AT_A_TIME;

const columns = () => [...Object.keys(TITLES), ...(view.added ? [view.added] : [])];
const linkTo = (row) => `recording.html?${new URLSearchParams({ name: row.record })}`;

async function load() {
  try {
    listing = await ask("recordings");
  } catch (error) {
    showNotice([error.message]);
    return;
  }
  listing.rows = listing.recordings.map(({ name, figures, ...rest }) => ({
    ...Object.fromEntries(
      listing.columns.map((column, at) => [column.name, figures?.[at] ?? null]),
    ),
    ...rest,
    record: name,
    hasResults: Boolean(figures),
  }));
  update();
  if (listing.waiting.length) setTimeout(load, ASK_AGAIN_MS);
  document.body.ariaBusy = listing.waiting.length > 0;
}

function update(changes = {}) {
  sessionStorage.setItem("list", JSON.stringify(Object.assign(view, changes)));
  const wanted = byId("filter").value.toLowerCase();
  rows = listing.rows.filter((row) => row.record.toLowerCase().includes(wanted)).sort(compare);
  const chosen = Math.max(
    rows.findIndex((row) => row.record === view.chosen),
    0,
  );
  view.chosen = rows[chosen]?.record;
  shownRows = Math.max(shownRows, chosen + ROWS_AT_A_TIME / 2);

  const signed = listing.rows.filter((row) => row.review_state === "signed").length;
  const others = listing.columns
    .filter(({ name }) => !(name in TITLES))
    .map(({ name }) => [name, name]);
  byId("folder").textContent = listing.folder.split(/[\\/]/).pop();
  byId("progress").textContent =
    `${counted(listing.rows.length, "recording")}, ${figure(signed)} signed`;
  setChoices(byId("figure"), [["", "Sort by another figure…"], ...others], view.added ?? "");
  fill(byId("titles"), columns().map(title));
  fill(byId("rows"), rows.slice(0, shownRows).map(line));
  if ("chosen" in changes) byId("rows").children[chosen]?.scrollIntoView({ block: "nearest" });
}

/** What is unknown comes last in either order. */
function compare(first, second) {
  const [a, b] = [first[view.sortedBy], second[view.sortedBy]];
  if (a === null || b === null) return (a === null) - (b === null);
  const order = typeof a === "string" ? byName(a, b) : a - b;
  return (view.descending ? -order : order) || byName(first.record, second.record);
}

/** Figures start with the highest, since that is what a reviewer looks for. */
function sortBy(name) {
  const descending =
    name === view.sortedBy ? !view.descending : !["record", "review_state"].includes(name);
  update({ sortedBy: name, descending, chosen: null });
}

function title(name) {
  const order = name === view.sortedBy && (view.descending ? "descending" : "ascending");
  const meaning = listing.columns.find((column) => column.name === name)?.meaning;
  const button = element(
    "button",
    { title: meaning, onclick: () => sortBy(name) },
    TITLES[name] ?? name,
  );
  return element("th", { "aria-sort": order }, button);
}

function line(row) {
  const doubts = [row.error, ...(row.warnings ?? [])].filter(Boolean).join("\n");
  const name = element("bdi", {}, row.record);
  const attributes = { "aria-current": row.record === view.chosen && "true" };
  if (!row.hasResults) {
    const error = element("td", { class: "error", colspan: columns().length - 1 }, row.error);
    return element("tr", attributes, element("td", {}, name), error);
  }
  const mark = doubts && element("span", { class: "warned", title: doubts }, "⚠");
  return element(
    "tr",
    { ...attributes, onclick: (event) => event.target.closest("a") || open(row) },
    element("td", { title: row.record }, element("a", { href: linkTo(row) }, name), mark),
    reviewCell(row),
    columns()
      .slice(2)
      .map((column) =>
        element("td", { class: !row[column] && "nothing" }, cell(column, row[column])),
      ),
  );
}

function reviewCell(row) {
  if (listing.waiting.includes(row.record)) return element("td", { class: "nothing" }, "Updating…");
  const standing = {
    in_progress: ["In progress ", element("small", {}, `${figure(row.changed_beats)} changed`)],
    signed: ["✓ Signed ", element("small", {}, "by ", element("bdi", {}, row.signed_by))],
  }[row.review_state];
  return element("td", { class: standing ? row.review_state : "nothing" }, standing ?? "Automatic");
}

function cell(name, value) {
  if (typeof value === "string") return value;
  if (name.endsWith("_percent")) return percent(value);
  if (name === "duration_s") return duration(value);
  return figure(
    value,
    Number.isInteger(value) || name.endsWith("_bpm") || Math.abs(value) >= 100 ? 0 : 2,
  );
}

function open(row) {
  if (!row?.hasResults) return;
  update({ chosen: row.record });
  location.assign(linkTo(row));
}

function choose(steps) {
  const at = rows.findIndex((row) => row.record === view.chosen) + steps;
  update({ chosen: rows[Math.min(Math.max(at, 0), rows.length - 1)]?.record });
}

const sortBeside = (steps) =>
  sortBy(columns().at((columns().indexOf(view.sortedBy) + steps) % columns().length));

const ANYWHERE = {
  ArrowDown: () => choose(1),
  ArrowUp: () => choose(-1),
  PageDown: () => choose(15),
  PageUp: () => choose(-15),
  Enter: () => open(rows.find((row) => row.record === view.chosen)),
};
const OUTSIDE_THE_FILTER = {
  Home: () => choose(-Infinity),
  End: () => choose(Infinity),
  ArrowLeft: () => sortBeside(-1),
  ArrowRight: () => sortBeside(1),
  o: () => sortBy(view.sortedBy),
  f: () => byId("figure").showPicker(),
  "/": () => byId("filter").focus(),
};

addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (key === "Escape") target.blur();
  if (!listing || event.ctrlKey || event.metaKey || event.altKey || target.matches("select"))
    return;
  if (key === "Enter" && target.matches("a, button")) return;
  const run = ANYWHERE[key] ?? (target.matches("input") ? null : OUTSIDE_THE_FILTER[key]);
  if (!run) return;
  event.preventDefault();
  run();
});
byId("filter").addEventListener("input", () => update());
onChoice(byId("figure"), (name) => {
  view.added = name || null;
  sortBy(name || "record");
});
document.querySelector("main").addEventListener("scroll", ({ target }) => {
  const isNearTheEnd = target.scrollHeight - target.scrollTop < 2 * target.clientHeight;
  if (!isNearTheEnd || shownRows >= rows.length) return;
  shownRows += ROWS_AT_A_TIME;
  update();
});
addEventListener("pageshow", load);
