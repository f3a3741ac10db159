// The page's three dialogs: where to go, which episode, and the keys.

import { byId, element, fill } from "./dom.js";
import { state } from "./state.js";
import { KINDS, duration } from "./wording.js";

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
    dialog.onclick = (event) => isOutside(event) && answer(null);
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

export function askMoment() {
  const { clock, cursor_s, facts } = state;
  const input = element("input", { "aria-label": "Time", placeholder: clock.time(cursor_s) });
  const hint = element("p", {}, element("small", {}, `Such as ${clock.examples}.`));
  return open(
    "Go to",
    () => [input, hint],
    (event, answer) => {
      if (event.key !== "Enter") return;
      event.preventDefault();
      const at_s = clock.parse(input.value, cursor_s);
      if (at_s !== null) return answer(at_s);
      const range = `${clock.moment(0)} to ${clock.moment(facts.duration_s)}`;
      fill(hint, element("span", { class: "bad" }, `Give a time from ${range}.`));
    },
  );
}

export function askEpisode({ start_s, stop_s }) {
  const kinds = Object.keys(KINDS).filter((kind) => state.facts.settable.includes(kind));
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
      button(kind, true, "Set"),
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
    if (kind && !event.ctrlKey && !event.metaKey) answer({ kind, present: !event.shiftKey });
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
