// The page's dialogs.

import { byId, element, fill } from "./dom.js";
import { state } from "./state.js";
import { counted, duration, KINDS } from "./wording.js";

const EPISODE_KEYS = {
  vf: "F",
  ventricular_run: "V",
  pause: "P",
  possible_asystole: "Y",
  complete_block: "C",
  second_degree_block: "B",
  wenckebach: "W",
  flutter: "L",
  af: "A",
  supraventricular_run: "S",
  junctional: "J",
  ectopic_atrial: "T",
  paced: "M",
  st_elevation: "U",
  st_depression: "D",
};
const dialog = byId("dialog");

/** `content(answer)` makes the children. Gives what was answered, or null after Escape. */
function open(title, content, onKey = () => {}) {
  return new Promise((resolve) => {
    const answer = (value) => {
      document.activeElement.blur(); // or keys would go to the closed dialog until the next frame
      dialog.onkeydown = null;
      dialog.close();
      resolve(value);
    };
    dialog.oncancel = () => answer(null);
    // A stray click must not cost what was typed.
    dialog.onclick = (event) => !dialog.querySelector("form") && isOutside(event) && answer(null);
    dialog.onkeydown = (event) => {
      event.stopPropagation();
      onKey(event, answer);
    };
    fill(dialog, element("h2", {}, title), content(answer)).showModal();
  });
}

function isOutside({ target, clientX: x, clientY: y }) {
  const { left, right, top, bottom } = dialog.getBoundingClientRect();
  return target === dialog && (x < left || x > right || y < top || y > bottom);
}

/** `fields` are inputs with a name. `read` gives the answer for their values, or throws why not. */
function askForm(title, verb, fields, hint, read = (values) => values) {
  const note = element("p", {}, element("small", {}, hint));
  const content = (answer) => {
    const onsubmit = (event) => {
      event.preventDefault();
      try {
        answer(read(Object.fromEntries(new FormData(event.target))));
      } catch (error) {
        fill(note, element("span", { class: "bad" }, error.message));
      }
    };
    const buttons = [
      element("button", { type: "button", onclick: () => answer(null) }, "Cancel"),
      element("button", { class: "main" }, verb),
    ];
    return [element("form", { onsubmit }, fields, note, element("p", { class: "verbs" }, buttons))];
  };
  return open(title, content, (event) => {
    const isInText = event.target.matches("textarea") && !event.ctrlKey && !event.metaKey;
    if (event.key !== "Enter" || event.isComposing || isInText || event.target.matches("button"))
      return;
    event.preventDefault();
    dialog.querySelector("form").requestSubmit();
  });
}

function field(title, name, { tag = "input", value = "", ...attributes } = {}) {
  const maxlength = state.facts.most_characters[name];
  const input = element(tag, { name, maxlength, autocomplete: "off", dir: "auto", ...attributes });
  input.value = value;
  return element("label", {}, title, input);
}

function momentOf(text) {
  const { clock, cursor_s, facts } = state;
  const at_s = text.trim() ? clock.parse(text, cursor_s) : cursor_s;
  if (at_s !== null) return Number(at_s.toFixed(3));
  throw new Error(`Give a time from ${clock.moment(0)} to ${clock.moment(facts.duration_s)}.`);
}

const timeField = () => field("Time", "time", { placeholder: state.clock.moment(state.cursor_s) });

export const askMoment = () =>
  askForm("Go to", "Go", [timeField()], `Such as ${state.clock.examples}.`, ({ time }) =>
    momentOf(time),
  );

export function askSymptom() {
  const hint = `Without a time, it is at the cursor. Times are such as ${state.clock.examples}.`;
  const read = ({ note, time }) => ({ note: note.trim(), time_s: momentOf(time) });
  return askForm("Add a symptom", "Add", [field("Symptom", "note"), timeField()], hint, read);
}

export function askStrip(start_s, stop_s) {
  const hint = `${duration(stop_s - start_s)} from ${state.clock.moment(start_s)}. Select a stretch first for another length.`;
  return askForm("Add a strip to the report", "Add", [field("Caption", "caption")], hint);
}

export function askSignature({ name, conclusion }, left) {
  const fields = [
    left > 0 &&
      element("p", { class: "notice" }, `The queue still has ${counted(left, "item")} to check.`),
    field("Your name", "name", { value: name }),
    field("Conclusion (optional)", "conclusion", { tag: "textarea", rows: 7, value: conclusion }),
  ];
  const hint =
    "You sign the findings as they stand. A later edit, or an analysis that finds something else, takes the signature away.";
  return askForm("Sign the report", "Sign", fields, hint, (values) => {
    if (!values.name.trim()) throw new Error("Give your name.");
    return { name: values.name.trim(), conclusion: values.conclusion.trim() };
  });
}

export function askEpisode({ start_s, stop_s }) {
  const kinds = Object.keys(KINDS).filter((kind) => state.facts.clearable.includes(kind));
  const isSettable = (kind) => state.facts.settable.includes(kind);
  const content = (answer) => {
    const button = (kind, present, text) =>
      element(
        "button",
        { onclick: () => answer({ kind, present }) },
        `${text} `,
        kind in EPISODE_KEYS && element("kbd", {}, (present ? "" : "Shift+") + EPISODE_KEYS[kind]),
      );
    const rows = kinds.flatMap((kind) => [
      element("span", {}, KINDS[kind].name),
      isSettable(kind) ? button(kind, true, "Set") : element("span"),
      button(kind, false, "Clear"),
    ]);
    const where = `${duration(stop_s - start_s)} from ${state.clock.moment(start_s)}`;
    return [
      element("p", { tabindex: -1, autofocus: "" }, where),
      element("div", { class: "choices" }, rows),
    ];
  };
  return open("Set or clear an episode", content, (event, answer) => {
    const kind = kinds.find((kind) => EPISODE_KEYS[kind] === event.key.toUpperCase());
    if (kind && (event.shiftKey || isSettable(kind)) && !event.ctrlKey && !event.metaKey)
      answer({ kind, present: !event.shiftKey });
  });
}

/** `topics` gives, for each title, pairs of some keys and what they do. */
export function showKeys(topics) {
  const line = ([keys, text]) =>
    element(
      "p",
      {},
      element(
        "span",
        {},
        keys.map((key) => element("kbd", {}, key)),
      ),
      text,
    );
  const sections = Object.entries(topics).map(([title, lines]) =>
    element("section", {}, element("h2", {}, title), lines.map(line)),
  );
  const content = () => [element("div", { class: "keys" }, sections)];
  return open("", content, (event, answer) => event.key === "?" && answer(null));
}
