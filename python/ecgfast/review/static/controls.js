// Ties the keyboard, the buttons and the menus to the commands.

import { COMMANDS } from "./commands.js";
import { byId, onChoice, setChoices } from "./dom.js";
import { GAINS, SPEEDS } from "./layout.js";
import { answers } from "./queue.js";
import { change, state } from "./state.js";
import { isIdle, run } from "./tasks.js";

const KEY_NAMES = {
  ArrowLeft: "←",
  ArrowRight: "→",
  ArrowUp: "↑",
  ArrowDown: "↓",
  PageUp: "PgUp",
  PageDown: "PgDn",
  Escape: "Esc",
  Delete: "Del",
  Backspace: "Del",
  " ": "PgDn",
  "=": "+",
};
const buttons = [...document.querySelectorAll("button[data-command]")];

/** Such as "Shift+V". A sign is named as it is typed, whichever keys a layout needs for it. */
function keyName(event) {
  const { key } = event;
  const isSign = key.length === 1 && !/[a-z]/i.test(key);
  const hasControl = (event.ctrlKey || event.metaKey) && !event.altKey; // both are Windows' AltGr
  if (event.altKey && !isSign) return null;
  const name = KEY_NAMES[key] ?? (key.length === 1 ? key.toUpperCase() : key);
  const whole = `${hasControl ? "Ctrl+" : ""}${event.shiftKey && !isSign ? "Shift+" : ""}${name}`;
  return whole === "Ctrl+Shift+Z" ? "Ctrl+Y" : whole;
}

let isAsking = false; // keys that are meant for a dialog must not act on the page before it opens

/** A key that answers the queue's item in hand does that, and not its command. */
function perform(command, place = 0) {
  const done = run(() => {
    const answer = new Map(answers()).get(
      command.keys[place] === "Del" ? "D" : command.keys[place],
    );
    return answer ? answer.run() : (command.isPossible?.() ?? true) && command.run(place);
  });
  if (!command.asks) return;
  isAsking = true;
  done.then(() => (isAsking = false));
}

function onKey(event) {
  const { target } = event;
  const name = keyName(event);
  if (isAsking || byId("dialog").open) return;
  if (name === "Esc") target.blur();
  if (
    target.matches("select") ||
    (target.matches("a, button") && ["Enter", " "].includes(event.key))
  )
    return;
  const command = Object.values(COMMANDS).find(({ keys }) => keys.includes(name));
  if (!command) return;
  event.preventDefault();
  if (!event.repeat || (command.repeats && isIdle())) perform(command, command.keys.indexOf(name));
}

export function connectControls() {
  addEventListener("keydown", onKey);
  for (const answer of ["keydown", "click"]) {
    byId("dialog").addEventListener(answer, () => (isAsking = false)); // later keys wait their turn
  }
  // A click leaves the focus where it was, so that Enter and the space bar keep their meaning.
  addEventListener(
    "mousedown",
    (event) => event.target.closest("button") && event.preventDefault(),
  );
  for (const button of buttons) {
    const command = COMMANDS[button.dataset.command];
    button.title = command.help + (command.keys.length ? ` (${command.keys.join(" or ")})` : "");
    button.addEventListener("click", () => perform(command));
  }
  for (const name of ["lead", "speed", "gain"])
    onChoice(byId(name), (value) => change({ [name]: Number(value) }));
}

export function drawControls() {
  for (const button of buttons) {
    const command = COMMANDS[button.dataset.command];
    button.disabled = !(command.isPossible?.() ?? true);
    if (command.isOn) button.ariaPressed = command.isOn();
  }
  const { facts, view, firstGain } = state;
  const isToScale = view === "strip" && facts.in_mv.some(Boolean);
  const gainText = (gain) => (isToScale ? `${gain} mm/mV` : `Gain ×${gain / firstGain}`);
  setChoices(byId("lead"), [...facts.leads.entries()], state.lead);
  setChoices(
    byId("speed"),
    SPEEDS.map((speed) => [speed, `${speed} mm/s`]),
    state.speed,
  );
  setChoices(
    byId("gain"),
    GAINS.map((gain) => [gain, gainText(gain)]),
    state.gain,
  );
  byId("speed").hidden = view !== "strip";
  byId("moment").textContent = state.clock.moment(state.cursor_s, 2);
}
