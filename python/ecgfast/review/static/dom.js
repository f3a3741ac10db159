// Builds elements. Text only ever becomes text nodes, so no file or lead name can become markup.

export const byId = (id) => document.getElementById(id);

/** Attributes named `on...` are listeners. An attribute or a child that is null or false is left out. */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made.addEventListener(name.slice(2), value);
    else if (isGiven(value)) made.setAttribute(name, value);
  }
  return fill(made, ...children);
}

export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat().filter(isGiven));
  return parent;
}

const drawnFrom = new WeakMap();

/** Whether one of the `causes` of what `node` shows has changed since this was last asked. */
export function isStale(node, causes) {
  const before = drawnFrom.get(node);
  drawnFrom.set(node, causes);
  return !before || causes.some((cause, at) => cause !== before[at]);
}

/** Fills `parent` anew only if it is stale, which keeps focus and clicks alive. */
export function fillOnChange(parent, causes, children) {
  return isStale(parent, causes) && fill(parent, children());
}

/** `choices` are pairs of a value and its text. */
export function setChoices(select, choices, chosen) {
  const options = () => choices.map(([value, text]) => element("option", { value }, text));
  fillOnChange(select, [JSON.stringify(choices)], options);
  if (select.value !== String(chosen)) select.value = chosen;
}

/** The focus goes back to the page, so that the arrow keys move through the recording again. */
export function onChoice(select, listener) {
  select.addEventListener("change", () => {
    listener(select.value);
    select.blur();
  });
}

export function showNotice(lines) {
  const text = lines.filter(Boolean).join("\n");
  if (byId("notice").textContent !== text) byId("notice").textContent = text;
  byId("notice").hidden = !text;
}

const isGiven = (value) => value !== null && value !== undefined && value !== false;
