// Draws the queue: what is left, and the answers to the item in hand.

import { color } from "./canvas.js";
import { byId, element, fillOnChange } from "./dom.js";
import { answers, close, isSameItem, open } from "./queue.js";
import { sources } from "./sources.js";
import { state } from "./state.js";
import { run } from "./tasks.js";
import { counted, duration, episodeDetail, familyName, figure, joined } from "./wording.js";

const PARTS = { finding: "Findings", unread: "Unread time", beats: "Unsure beats" };
const SIGNS = { gap: "No beats for", run: "Fast or wide for", long: "Unread for" };
const KEY_SIGNS = { Enter: "⏎", "Shift+Enter": "⇧⏎", "Shift+X": "⇧X" };

export const leftCount = ({ left }) => Object.values(left).reduce((sum, count) => sum + count);

/** Its title, its details and its colour. */
export function describeItem(item) {
  if (item.part === "finding") {
    const { short, color } = state.facts.rhythms[item.rhythm];
    return [short, episodeDetail(item, state.facts.rhythms[item.rhythm]), color];
  }
  if (item.part === "unread") {
    const hidden = { gap: "a pause or VF", run: "VT or VF", long: "any finding" }[item.sign];
    return [`${SIGNS[item.sign]} ${duration(item.sign_s)}`, `may hide ${hidden}`, "noisy"];
  }
  const kin = item.family === null ? "various shapes" : familyName(item.family).toLowerCase();
  const title = counted(item.beats, `${item.early ? "early " : ""}${item.label} beat`);
  return [title, joined(kin, `${figure(100 * item.confidence)}% sure`), item.label];
}

export function drawQueue() {
  const queue = sources.queue.latest();
  if (!queue) return;
  if (sources.queue.isCurrent() && state.item) {
    state.item = queue.items.find((item) => isSameItem(item, state.item)) ?? null;
    if (!state.item && state.view === "group") close();
  }
  byId("left").textContent = figure(leftCount(queue));
  const box = byId("queue");
  if (fillOnChange(box, [queue, state.item, state.tab], () => lines(queue)))
    box.querySelector("[aria-selected=true]")?.scrollIntoView({ block: "nearest" });
  const given = answers();
  byId("tools").hidden = given.length > 0;
  const causes = [JSON.stringify(given), state.item];
  fillOnChange(byId("answers"), causes, () => given.map(answerButton));
}

function lines(queue) {
  if (!queue.items.length)
    return element(
      "p",
      { class: "empty" },
      "Nothing is left to check. ",
      element("kbd", {}, "R"),
      " signs the report.",
    );
  const hint = element(
    "p",
    { class: "hint" },
    element("kbd", {}, "Enter"),
    " starts; ",
    element("kbd", {}, "9"),
    element("kbd", {}, "0"),
    " skip",
  );
  const parts = Object.entries(PARTS).flatMap(([part, title]) => {
    const items = queue.items.filter((item) => item.part === part);
    const count = element("span", {}, figure(queue.left[part]));
    return items.length ? [element("h3", {}, title, count), ...items.map(line)] : [];
  });
  return [!state.item && hint, ...parts];
}

function line(item) {
  const [title, detail, name] = describeItem(item);
  const selected = String(isSameItem(item, state.item));
  const made = element(
    "div",
    {
      class: "item",
      role: "option",
      "aria-selected": selected,
      onclick: () => run(() => open(item)),
    },
    element("b", {}, title),
    element("span", {}, item.part !== "beats" && state.clock.moment(item.at_s ?? item.start_s)),
    element("small", {}, detail),
  );
  made.style.borderLeftColor = color(name);
  return made;
}

function answerButton([key, answer]) {
  const attributes = { class: key === "Enter" && "main", onclick: () => run(answer.run) };
  return element(
    "button",
    attributes,
    `${answer.text} `,
    element("kbd", {}, KEY_SIGNS[key] ?? key),
  );
}
