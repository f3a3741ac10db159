// Everything that a recording's page shows follows from `state`, and is drawn anew when it changes.

import { ask } from "./api.js";

/** Those that show many beats, and no stretch of signal. */
export const BEAT_VIEWS = ["families", "timing", "median", "group"];

export const state = {
  facts: null, // what no edit changes
  clock: null,
  status: null, // the edits, and the revision that they make
  failure: null, // why the server does not answer
  outages: 0,
  changes: 0, // counts them, so that a canvas is drawn only after one, or for a new answer

  view: "strip",
  cursor_s: 0,
  anchor_s: null, // where a selection that follows the cursor began
  selection: null, // [start_s, stop_s]
  isSelectionOpen: false, // whether it follows the cursor without Shift
  held_s: null, // the beat that is being moved
  hover_s: null, // where a click would add a beat
  calipers: null, // { from_s, to_s, lead, isOpen }

  strip_s: 0, // where the strip starts
  page_s: 0, // where the page of full disclosure starts
  zoom: null, // [start_s, stop_s] of the timeline, or null for all
  speed: 25, // mm/s
  gain: 10, // mm/mV
  firstGain: 10, // the gain that suits this recording
  lead: 0,
  waves: false,
  cleaned: false,

  tab: "queue",
  item: null, // that of the queue which is in hand
  isItemWhole: false, // whether the cursor is still where the item put it, but for turned pages
  kind: "all",
  order: "time",
  episode: null,

  lastBeatView: null,
  family: null,
  plottedFamily: null, // null for all beats
  label: null,
  inAf: null,
  ranges: {}, // those that were dragged over in the plots
  memberOrder: "time",
  allLeads: false,
  firstMember: 0, // a place on the page of the chosen beats that is shown
  member: null, // the place among them of the beat that the keys act on; null for all of them
  memberAnchor: null,
  picked: [], // the places at which a range of picked ones begins or stops
  mark: null, // { point, at_s, by_s } of the median beat's mark that is being moved
};

const painters = [];
let frame = null;
let tasks = 0;

export const onChange = (painter) => painters.push(painter);

export function change(changes = {}) {
  Object.assign(state, changes);
  state.changes += 1;
  repaint();
}

function repaint() {
  document.body.ariaBusy = true;
  frame ??= requestAnimationFrame(paint);
}

function paint() {
  frame = null;
  if (state.facts) for (const painter of painters) painter();
  document.body.ariaBusy = tasks > 0 || frame !== null;
}

/** The page counts as busy until `task` has ended and its outcome is drawn. */
export async function whileBusy(task) {
  tasks += 1;
  document.body.ariaBusy = true;
  try {
    return await task();
  } finally {
    tasks -= 1;
    repaint();
  }
}

/** The latest answer to one question. One request is under way at most, so a held key skips some. */
export class Source {
  answer = null;
  error = null;
  #key = null;
  #asking = null;

  /** `stamp` gives what an answer depends on besides its parameters. */
  constructor(question, stamp = () => state.status.revision) {
    this.question = question;
    this.stamp = stamp;
  }

  /** The answer at hand, with what it was `asked`; the right one is fetched meanwhile. */
  latest(parameters = {}) {
    if (!this.isCurrent(parameters)) this.#asking ??= whileBusy(() => this.#fetch(parameters));
    return this.answer;
  }

  /** The right answer, once it is there. */
  async current(parameters = {}) {
    while (!this.isCurrent(parameters)) {
      this.latest(parameters);
      await this.#asking;
    }
    if (this.error) throw this.error;
    return this.answer;
  }

  isCurrent(parameters = {}) {
    return this.#key === this.#keyOf(parameters);
  }

  #keyOf(parameters) {
    return JSON.stringify([parameters, this.stamp(), state.outages]);
  }

  async #fetch(asked) {
    const [key, stamp] = [this.#keyOf(asked), this.stamp()];
    try {
      [this.answer, this.error] = [{ ...(await ask(this.question, asked)), asked, stamp }, null];
    } catch (error) {
      [this.answer, this.error] = [null, error];
    }
    [this.#key, this.#asking] = [key, null];
  }
}

export const clamp = (value, least, most) => Math.max(Math.min(value, most), least);

/** The choice `steps` after `chosen`, round and round. */
export const cycled = (choices, chosen, steps) =>
  choices.at((choices.indexOf(chosen) + steps) % choices.length);
