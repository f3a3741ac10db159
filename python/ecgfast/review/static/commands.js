// Every command, with its keys. The keyboard, the buttons and the list of keys all come from here.

import { address } from "./api.js";
import { askMoment, showKeys } from "./dialogs.js";
import * as editing from "./editing.js";
import * as episodes from "./episodes.js";
import * as families from "./families.js";
import { GAINS, PX_A_MM, SPEEDS, shownTimes } from "./layout.js";
import * as median from "./median.js";
import * as navigation from "./navigation.js";
import * as queue from "./queue.js";
import * as report from "./report_panel.js";
import { BEAT_VIEWS, change, clamp, cycled, state } from "./state.js";
import { zoomBy } from "./timeline.js";
import { LABEL_NAMES, LABELS } from "./wording.js";

const inFamilies = () => BEAT_VIEWS.includes(state.view);
const inMedian = () => state.view === "median";
const hasMenus = () => state.view === "families" || state.view === "timing";
const outsideFamilies = () => !inFamilies();
const stepped = (choices, chosen, steps) =>
  choices[clamp(choices.indexOf(chosen) + steps, 0, choices.length - 1)];
const nudge = (by_s) =>
  inMedian() ? median.nudgeMark(Math.sign(by_s)) : navigation.moveCursor(state.cursor_s + by_s);
const millimetre_s = () => (state.view === "strip" ? 1 / state.speed : 1 / PX_A_MM);

function sideways(steps, options) {
  return inFamilies() ? families.step(steps, 0, options) : navigation.stepBeat(steps > 0, options);
}

function upOrDown(steps, options) {
  return inFamilies() ? families.step(0, steps, options) : navigation.stepRow(steps, options);
}

function enter() {
  if (inMedian()) return median.dropMark();
  if (inFamilies()) return families.goDeeper();
  if (state.held_s !== null) return editing.moveBeat();
  if (state.view === "disclosure") return change({ view: "strip" });
  return episodes.episodeAtCursor() ? episodes.selectEpisode() : queue.step(0);
}

function letGo() {
  if (queue.wholeItem() && !state.calipers) return queue.close();
  if (state.mark) return change({ mark: null });
  if (inFamilies()) return families.goBack();
  if (state.held_s !== null) return change({ cursor_s: state.held_s, held_s: null });
  if (state.selection) return navigation.selectNothing();
  return change({ calipers: null });
}

async function goTo() {
  const at_s = await askMoment();
  if (at_s !== null) navigation.goTo(at_s);
}

const viewCommand = (view, key, help) => ({
  keys: [key],
  help,
  run: () => (BEAT_VIEWS.includes(view) ? families.enter(view) : change({ view })),
  isOn: () => state.view === view,
});

const switchCommand = (name, key, help, isPossible) => ({
  keys: [key],
  help,
  run: () => change({ [name]: !state[name] }),
  isOn: () => state[name],
  isPossible,
});

const tabCommand = (tab, help) => ({
  keys: [],
  help,
  run: () => change({ tab }),
  isOn: () => state.tab === tab,
});

const labelCommand = (label) => ({
  keys: [label],
  help: `Label as ${LABEL_NAMES[label]}`,
  run: () => editing.relabel(label),
  isPossible: () => !inMedian(),
});

/** Two keys that do the same backwards and forwards. */
const pair = (keys, help, run, more) => ({
  keys,
  help,
  run: (key) => run(key ? 1 : -1),
  repeats: true,
  ...more,
});
const signal = { isPossible: outsideFamilies };
const signalOrMark = { isPossible: () => outsideFamilies() || inMedian() };

// `run` gets the place of the pressed key among `keys`. Only a command that `repeats` heeds a
// held key. One that `asks` opens a dialog.
export const TOPICS = {
  Move: {
    sideways: pair(["←", "→"], "Previous or next beat", sideways),
    upOrDown: pair(["↑", "↓"], "Previous or next strip or row", upOrDown),
    page: pair(["PgUp", "PgDn"], "Previous or next page", (steps) =>
      inFamilies() ? families.turnPage(steps) : navigation.turnPage(steps),
    ),
    nudge: pair(
      [",", "."],
      "Back or on by 1 mm",
      (steps) => nudge(steps * millimetre_s()),
      signalOrMark,
    ),
    creep: pair(
      ["<", ">"],
      "Back or on by one sample",
      (steps) => nudge(steps / state.facts.fs),
      signalOrMark,
    ),
    ends: pair(["Home", "End"], "The start or the end", (steps) =>
      inFamilies()
        ? families.jump(steps * Infinity)
        : navigation.goTo(steps < 0 ? 0 : state.facts.duration_s),
    ),
    goTo: { keys: ["G"], help: "Go to a time", run: goTo, asks: true },
  },
  Check: {
    enter: { keys: ["Enter"], help: "Start the queue; accept its item", run: enter },
    acceptAll: { keys: ["Shift+Enter"], help: "Accept all items like it", run: () => {} },
    skip: pair(["9", "0"], "Previous or next item", queue.step),
    addSymptom: { keys: ["Shift+D"], help: "Add a symptom", run: report.addSymptom, asks: true },
    addStrip: {
      keys: ["Shift+S"],
      help: "Add a strip to the report",
      run: report.addStrip,
      asks: true,
      ...signal,
    },
    report: {
      keys: ["Shift+R"],
      help: "The report",
      run: () => void open(address("report"), "_blank", "noopener"),
    },
    sign: { keys: ["R"], help: "Sign the report", run: report.sign, asks: true },
  },
  Find: {
    nextEpisode: { keys: ["J"], help: "Next episode", run: () => episodes.step(1), repeats: true },
    previousEpisode: {
      keys: ["K"],
      help: "Previous episode",
      run: () => episodes.step(-1),
      repeats: true,
    },
    kind: pair(["Shift+T", "T"], "Another kind of episode; label", (steps) =>
      hasMenus() ? families.cycleLabel(steps) : episodes.cycleKind(steps),
    ),
    order: {
      keys: ["O"],
      help: "Another order of episodes; beats",
      run: () => (hasMenus() ? families.cycleOrder() : episodes.cycleOrder()),
    },
    symptom: pair(["Shift+K", "Shift+J"], "Previous or next symptom", report.stepSymptom),
    pvc: pair(["Shift+P", "P"], "Previous or next PVC", (steps) =>
      navigation.findBeat({ label: "V" }, steps > 0, "PVC"),
    ),
    pac: pair(["Shift+B", "B"], "Previous or next PAC", (steps) =>
      navigation.findBeat({ label: "S" }, steps > 0, "PAC"),
    ),
    kin: pair(
      ["Shift+Y", "Y"],
      "Previous or next of its family",
      (steps) => navigation.findKin(steps > 0),
      signal,
    ),
  },
  Select: {
    selectBeats: pair(["Shift+←", "Shift+→"], "More beats", (steps) =>
      sideways(steps, { selecting: true }),
    ),
    selectRows: pair(["Shift+↑", "Shift+↓"], "More strips or rows", (steps) =>
      upOrDown(steps, { selecting: true }),
    ),
    selectFar: {
      keys: ["I"],
      help: "Start or end a long selection",
      run: navigation.openOrCloseSelection,
      ...signal,
    },
    selectAll: {
      keys: ["Ctrl+A"],
      help: "All that is shown",
      run: () => (inFamilies() ? families.pickPage() : navigation.select(...shownTimes())),
    },
    selectRest: pair(
      ["Shift+Home", "Shift+End"],
      "All beats before or after",
      (steps) => families.jump(steps * Infinity, { selecting: true }),
      { isPossible: inFamilies },
    ),
    deeper: { keys: ["Enter"], help: "The episode; open a family or row", run: enter },
    escape: { keys: ["Esc"], help: "Let go; back to the families", run: letGo },
  },
  Correct: {
    ...Object.fromEntries(LABELS.map((label) => [`label${label}`, labelCommand(label)])),
    addBeat: {
      keys: ["A"],
      help: "Add a beat on the nearest peak",
      run: () => editing.addBeat(),
      ...signal,
    },
    addExactly: {
      keys: ["Shift+A"],
      help: "Add a beat at the cursor",
      run: () => editing.addBeat({ onPeak: false }),
      ...signal,
    },
    moveBeat: {
      keys: ["M"],
      help: "Pick up or put down a beat; a mark",
      run: () => (inMedian() ? median.holdNextMark() : editing.moveBeat()),
      isOn: () => state.held_s !== null || state.mark !== null,
      ...signalOrMark,
    },
    split: {
      keys: ["Shift+F"],
      help: "Split the family",
      run: editing.splitFamily,
      isPossible: hasMenus,
    },
    deleteBeats: {
      keys: ["D", "Del"],
      help: "Delete beats",
      run: editing.deleteBeats,
      isPossible: () => !inMedian(),
    },
    markNoisy: {
      keys: ["X"],
      help: "Mark as noisy",
      run: () => editing.markStretch(true),
      ...signal,
    },
    markClean: {
      keys: ["Shift+X"],
      help: "Mark as clean",
      run: () => editing.markStretch(false),
      ...signal,
    },
    markEpisode: {
      keys: ["E"],
      help: "Set or clear an episode",
      run: editing.markEpisode,
      asks: true,
      ...signal,
    },
    undo: {
      keys: ["U", "Ctrl+Z"],
      help: "Undo",
      run: () => editing.undo(),
      isPossible: () => editing.editsInForce().length > 0,
    },
    redo: {
      keys: ["Shift+U", "Ctrl+Y"],
      help: "Redo",
      run: () => editing.redo(),
      isPossible: () => Boolean(editing.editToRedo()),
    },
  },
  Show: {
    strip: viewCommand("strip", "1", "The strip"),
    disclosure: viewCommand("disclosure", "2", "Full disclosure"),
    families: viewCommand("families", "3", "The families"),
    timing: viewCommand("timing", "4", "The beats by their timing"),
    median: viewCommand("median", "5", "The median beat and its marks"),
    allLeads: switchCommand(
      "allLeads",
      "*",
      "A family in every lead",
      () => inFamilies() && state.facts.leads.length > 1,
    ),
    gain: pair(["-", "+"], "Gain", (steps) => change({ gain: stepped(GAINS, state.gain, steps) })),
    speed: pair(["[", "]"], "Speed", (steps) =>
      change({ speed: stepped(SPEEDS, state.speed, steps) }),
    ),
    lead: pair(["Shift+L", "L"], "Another lead", (steps) =>
      change({ lead: cycled([...state.facts.leads.keys()], state.lead, steps) }),
    ),
    zoom: pair(["Shift+Z", "Z"], "Zoom the timeline out or in", (steps) =>
      zoomBy(steps, state.cursor_s),
    ),
    waves: switchCommand("waves", "W", "P, QRS and T waves", () => state.view === "strip"),
    cleaned: switchCommand(
      "cleaned",
      "Shift+W",
      "Without hum and baseline wander",
      outsideFamilies,
    ),
    calipers: {
      keys: ["C"],
      help: "Calipers: one leg, the other, off",
      run: navigation.useCalipers,
      isOn: () => state.calipers !== null,
      ...signal,
    },
    list: { keys: ["H"], help: "All recordings", run: () => location.assign("./") },
    help: { keys: ["?"], help: "These keys", run: () => showKeys(helpTopics()) },
  },
};

const TABS = {
  queueTab: tabCommand("queue", "What is left to check"),
  episodesTab: tabCommand("episodes", "Every episode"),
  reportTab: tabCommand("report", "The symptoms and the strips"),
};

export const COMMANDS = Object.assign({ ...TABS }, ...Object.values(TOPICS));

const MOUSE = [
  [["Drag"], "Select, or measure with calipers"],
  [["Click"], "Among the labels: add a beat"],
  [["Drag"], "A label: move its beat"],
  [["Drag"], "In a plot: pick beats by timing"],
  [["Ctrl+Click"], "Pick one more beat"],
  [["Wheel"], "Scroll; zoom the timeline"],
  [["Shift+Drag"], "Select on the timeline"],
];

function helpTopics() {
  const lines = (commands) => Object.values(commands).map(({ keys, help }) => [keys, help]);
  return {
    ...Object.fromEntries(
      Object.entries(TOPICS).map(([title, commands]) => [title, lines(commands)]),
    ),
    Mouse: MOUSE,
  };
}
