// What the reviewer adds to the report: symptoms, strips and their signature.

import { askSignature, askStrip, askSymptom } from "./dialogs.js";
import { byId, element, fillOnChange } from "./dom.js";
import { correct, editsInForce, undo } from "./editing.js";
import { shownTimes } from "./layout.js";
import { goTo } from "./navigation.js";
import { leftCount } from "./queue_list.js";
import { sources, symptoms } from "./sources.js";
import { change, clamp, state } from "./state.js";
import { run } from "./tasks.js";
import { duration, sentence } from "./wording.js";

const STRIP_S = 7; // a row of the report
const SAME_S = 0.05;

let unsaved = null; // a refused signature keeps its conclusion for the next try

const unplaced = () => state.status.diary.filter(([, , problem]) => problem);
const ofAction = (wanted) => editsInForce().filter(({ action }) => action === wanted);

export async function sign() {
  const { revision, edits } = state.status;
  const left = leftCount(await sources.queue.current());
  const last = edits.findLast(({ action }) => action === "sign");
  const name = last?.name ?? sessionStorage.getItem("reviewer") ?? "";
  const given = await askSignature(unsaved ?? { name, conclusion: last?.conclusion ?? "" }, left);
  if (!given) return;
  sessionStorage.setItem("reviewer", given.name);
  unsaved = given;
  await correct({ action: "sign", revision, ...given });
  unsaved = null;
}

/** The selection, or else a row's worth of the strip, around the cursor as far as it can be. */
export async function addStrip() {
  const [first_s, last_s] = shownTimes();
  const from_s = Math.max(clamp(state.cursor_s - STRIP_S / 2, first_s, last_s - STRIP_S), 0);
  const around_s = last_s - first_s < STRIP_S ? Math.max(state.cursor_s - STRIP_S / 2, 0) : from_s;
  const isSelected = state.selection && state.selection[0] < state.selection[1];
  const ends_s = isSelected ? state.selection : [around_s, around_s + STRIP_S];
  const [start_s, stop_s] = ends_s.map((at_s) => Number(at_s.toFixed(3)));
  if (stop_s - start_s > state.facts.longest_strip_s)
    throw new Error(`A strip is at most ${state.facts.longest_strip_s} s long; select less.`);
  const given = await askStrip(start_s, stop_s);
  const lead = state.facts.leads[state.lead];
  if (!given) return;
  await correct({ action: "add_strip", start_s, stop_s, lead, ...given });
  showAdded();
}

export async function addSymptom() {
  const given = await askSymptom();
  if (!given) return;
  await correct({ action: "add_symptom", ...given });
  goTo(given.time_s);
  showAdded();
}

function showAdded() {
  byId("report-lines").scrollTop = 0;
  change({ tab: "report" });
}

export function stepSymptom(steps) {
  const ahead = symptoms().filter(({ time_s }) => steps * (time_s - state.cursor_s) > SAME_S);
  if (!ahead.length) throw new Error(`There is no symptom ${steps > 0 ? "after" : "before"} this.`);
  goTo(ahead.at(Math.min(steps, 0)).time_s);
  change({ tab: "report" });
}

export function drawReportPanel() {
  byId("unplaced").hidden = !unplaced().length;
  if (state.tab !== "report") return;
  const strips = sources.strips.latest()?.strips;
  fillOnChange(byId("report-lines"), [strips, state.status], () => [
    ...part("Symptoms", symptomLines(strips ?? [])),
    ...part("Your strips", ofAction("add_strip").map(addedLine)),
    ...part("Automatic strips", (strips ?? []).filter((it) => it.mark_s === null).map(stripLine)),
  ]);
}

const part = (title, lines) => (lines.length ? [element("h3", {}, title), ...lines] : []);

function line(title, detail, ends_s, control) {
  const onclick = ({ target }) => ends_s && !target.matches("input, button") && goTo(...ends_s);
  const children = [element("b", {}, element("bdi", {}, title)), element("span", {}, control)];
  const attributes = { class: "item", title: `${title}\n${detail}`, onclick };
  return element("div", attributes, children, element("small", {}, detail));
}

const remover = (edit) =>
  element("button", { class: "again", onclick: () => run(() => undo(edit)) }, "remove");

function symptomLines(strips) {
  const placed = symptoms().map(({ time_s, note, edit }) => {
    const strip = strips.find(({ mark_s }) => mark_s === time_s);
    const detail = strip?.detail.slice(strip.detail.lastIndexOf("at ") + 3);
    const control = edit ? remover(edit) : strip && switcher(strip);
    return line(note || "No note", detail ?? state.clock.moment(time_s), [time_s], control);
  });
  return [
    ...placed,
    ...unplaced().map(([, note, problem]) => line(note, `Not placed: ${problem}`)),
  ];
}

function addedLine(edit) {
  const { caption, start_s, stop_s } = edit;
  const detail = `${duration(stop_s - start_s)} from ${state.clock.moment(start_s)}`;
  return line(caption || "Strip", detail, [start_s, stop_s], remover(edit));
}

const stripLine = (strip) =>
  line(strip.heading, sentence(strip.detail), [strip.first_s, strip.last_s], switcher(strip));

function switcher({ topic, heading }) {
  const omissions = () => ofAction("omit_strip").filter((edit) => edit.topic === topic);
  const toggle = async () => {
    if (!omissions().length) return correct({ action: "omit_strip", topic });
    for (const edit of omissions()) await undo(edit);
  };
  const onclick = (event) => {
    event.preventDefault(); // it shows what is saved
    event.target.blur();
    run(toggle);
  };
  const checked = !omissions().length && "";
  return element("input", {
    type: "checkbox",
    "aria-label": `In the report: ${heading}`,
    checked,
    onclick,
  });
}
