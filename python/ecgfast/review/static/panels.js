// The text around the views: the figures, the corrections, and what the keys would act on.

import { byId, element, fill, fillOnChange, showNotice } from "./dom.js";
import { describe, redo, undo } from "./editing.js";
import { showKind } from "./episodes.js";
import { choice, chosenCount, chosenFamily, isEverything, pickedCount } from "./families.js";
import { mainLabel } from "./family_cards.js";
import { findBeat, goTo } from "./navigation.js";
import { wholeItem } from "./queue.js";
import { describeItem } from "./queue_list.js";
import { beatNear, ON_BEAT_S, sources, stretchAt } from "./sources.js";
import { BEAT_VIEWS, state } from "./state.js";
import { run } from "./tasks.js";
import {
  counted,
  duration,
  familyName,
  figure,
  isKnown,
  joined,
  LABEL_NAMES,
  LABELS,
  percent,
  sentence,
} from "./wording.js";

const MOST_EDITS_SHOWN = 200;
const OUTDATED =
  "These results are of another version of ecgfast. This page shows today's analysis, which replaces them at your first correction.";

export function drawPanels() {
  const figures = sources.figures.latest();
  drawSaved(figures);
  byId("tiles").classList.toggle("stale", !sources.figures.isCurrent());
  if (figures) fillOnChange(byId("tiles"), [figures], () => tiles(figures));
  fillOnChange(byId("edits"), [state.status.revision, state.status.edits.length], edits);
  const target = describeTarget();
  fillOnChange(byId("target"), target, () => [
    element("b", { class: target[2] || null }, target[0]),
    target[1],
  ]);
}

function drawSaved(figures) {
  const { status, failure } = state;
  const changed =
    figures && sources.figures.isCurrent() && `${counted(figures.changed_beats, "beat")} changed`;
  const saved = status.written ? "saved" : "saved, updating the results…";
  const standing = {
    automatic: "Automatic, not reviewed",
    in_progress: joined("In progress", changed, saved),
    signed: joined(`✓ Signed by ${status.signed_by}`, changed, saved),
  }[status.review_state];
  byId("saved").className = failure ? "bad" : status.review_state;
  byId("saved").textContent = failure ? "Nothing can be saved" : standing;
  byId("sign").classList.toggle("main", status.review_state !== "signed");
  const errors = new Set(Object.values(sources).map(({ error }) => error?.message));
  showNotice([
    ...(failure ? [failure] : errors),
    status.problem &&
      `The corrections are saved, but the results do not follow them yet: ${status.problem}`,
    status.outdated && OUTDATED,
    ...status.misfits,
    ...(figures?.warnings ?? []).map(sentence),
  ]);
}

function tiles(figures) {
  const tile = (title, value, detail, name, hint, task) =>
    element(
      "button",
      { class: "card", title: hint, onclick: () => run(task) },
      element("small", {}, title),
      element("b", { class: name }, value),
      element("small", {}, detail),
    );
  const ectopy = (title, kind, label) => {
    const count = figures[`${kind}_beats`];
    const next = () => findBeat({ label }, true, title);
    return tile(
      `${title}s`,
      figure(count),
      percent(figures[`${kind}_percent`]),
      count > 0 && label,
      `Go to the next ${title}`,
      next,
    );
  };
  const {
    beats,
    clean_percent,
    mean_hr_bpm,
    min_hr_bpm,
    max_hr_bpm,
    af_percent,
    af_episodes,
    pauses,
    longest_rr_s,
  } = figures;
  let af = isKnown(af_episodes) ? counted(af_episodes, "episode") : "not judged";
  if (!af_episodes && figures.paced_episodes) af = "outside pacing";
  return [
    tile("Beats", figure(beats), `${percent(clean_percent)} clean`, null, "List the noise", () =>
      showKind("noisy"),
    ),
    tile(
      "Mean rate",
      figure(mean_hr_bpm),
      isKnown(min_hr_bpm) ? `${figure(min_hr_bpm)} to ${figure(max_hr_bpm)} bpm` : "bpm",
      null,
      "List the extremes",
      () => showKind("extreme"),
    ),
    tile(
      "Pauses",
      figure(pauses),
      figures.possible_asystole_episodes
        ? "possible asystole"
        : `RR up to ${figure(longest_rr_s, 1)} s`,
      null,
      "List the pauses",
      () => showKind("pause"),
    ),
    ectopy("PVC", "ventricular", "V"),
    ectopy("PAC", "supraventricular", "S"),
    tile("AF", percent(af_percent), af, null, "List the AF", () => showKind("af")),
  ];
}

function edits() {
  const { edits: all, undone } = state.status;
  if (!all.length) return element("li", { class: "empty" }, "None yet. Each is saved at once.");
  return all
    .slice(-MOST_EDITS_SHOWN)
    .reverse()
    .map((edit) => {
      const isUndone = undone.includes(edit.edit);
      const at_s = edit.time_s ?? edit.start_s ?? edit.to_s;
      return element(
        "li",
        { class: isUndone && "undone" },
        element(
          "button",
          { class: "what", onclick: () => isKnown(at_s) && goTo(at_s, edit.stop_s) },
          describe(edit),
        ),
        isKnown(at_s) && element("small", {}, state.clock.moment(at_s)),
        element(
          "button",
          { class: "again", onclick: () => run(() => (isUndone ? redo : undo)(edit)) },
          isUndone ? "redo" : "undo",
        ),
      );
    });
}

/** A heading, its details, and the label whose colour the heading has. */
function describeTarget() {
  const { view, selection, cursor_s, held_s, clock } = state;
  if (wholeItem()) return describeItem(wholeItem()).slice(0, 2).concat("");
  if (view === "median") return describeMedian();
  if (BEAT_VIEWS.includes(view)) return describeBeats();
  if (held_s !== null)
    return [
      "Moving a beat",
      `by ${figure(1000 * (cursor_s - held_s))} ms. Move with , and . and put it down with M.`,
    ];
  if (selection) {
    const [start_s, stop_s] = selection;
    const isInside = (time_s) => time_s >= start_s - ON_BEAT_S && time_s <= stop_s + ON_BEAT_S;
    const beats = stretchAt(stop_s) && stretchAt(start_s)?.time_s.filter(isInside).length;
    const times = `${clock.moment(start_s, 1)} to ${clock.moment(stop_s, 1)}`;
    const hint = state.isSelectionOpen && "go to its other end, and press I";
    return [
      `${duration(stop_s - start_s)} selected`,
      joined(isKnown(beats) && counted(beats, "beat"), times, hint),
    ];
  }
  const stretch = stretchAt(cursor_s);
  const beat = beatNear(stretch, cursor_s);
  if (beat < 0) return stretch ? ["No beat here", "← and → go to one, and A adds one."] : ["", ""];
  const label = LABELS[stretch.label[beat]];
  const measure = (title, name, unit = "", decimals = 0) =>
    isKnown(stretch[name][beat]) && `${title} ${figure(stretch[name][beat], decimals)}${unit}`;
  const details = joined(
    stretch.escape[beat] && "escape",
    stretch.noisy[beat] && "in noise",
    familyName(stretch.family[beat]),
    measure("RR", "rr_ms", " ms"),
    measure("PR", "pr_ms"),
    measure("QRS", "qrs_ms"),
    measure("QT", "qt_ms"),
    measure("QTc", "qtc_fridericia_ms"),
    measure("ST", "st_level_mv", " mV", 2),
  );
  return [`${sentence(stretch.paced[beat] ? "paced" : LABEL_NAMES[label])} beat`, details, label];
}

function describeMedian() {
  const { mark, facts } = state;
  const family = chosenFamily();
  if (mark) {
    const by = `by ${figure(1000 * mark.by_s)} ms. Move it with , and . and put it down with Enter.`;
    return [`Moving the ${facts.marks[mark.point]}`, by];
  }
  const { qt_ms, qtc_fridericia_ms } = sources.figures.answer ?? {};
  const whole = `The recording has QT ${figure(qt_ms)} and QTc ${figure(qtc_fridericia_ms)} ms.`;
  const hint = `Drag a mark, or press M. ${whole}`;
  return family ? [familyName(family.family), hint, mainLabel(family)] : ["", ""];
}

function describeBeats() {
  if (state.member !== null)
    return [counted(pickedCount(), "beat"), "picked. Enter opens the strip, and Esc lets go."];
  if (isEverything()) return ["All beats", "Drag in a plot to pick some."];
  if (chosenCount() === null) return ["", ""];
  const { family, label, in_af, percent, before_ms, after_ms } = choice();
  const range = (ends, unit) =>
    ends.includes(null)
      ? ends[1] === null
        ? `from ${ends[0] ?? 0}${unit}`
        : `under ${ends[1]}${unit}`
      : `${ends[0]} to ${ends[1]}${unit}`;
  const terms = joined(
    isKnown(family) && familyName(family),
    label && `only ${label}`,
    { true: "in AF", false: "outside AF" }[in_af],
    percent && range(percent, "%"),
    before_ms && `before ${range(before_ms, "")}, after ${range(after_ms, " ms")}`,
  );
  return [counted(chosenCount(), "beat"), `${terms}. A label or a deletion acts on all of them.`];
}

export function drawHeading(name) {
  const { facts, clock } = state;
  const start = clock.tellsTimeOfDay
    ? ` from ${[facts.date, clock.time(0)].filter(Boolean).join(" ")}`
    : "";
  fill(
    byId("facts"),
    joined(
      duration(facts.duration_s) + start,
      `${facts.fs} Hz`,
      facts.lossy && "from a lossy archive",
      facts.leads.join(", "),
    ),
  );
  document.title = `${name} · ECG review`;
}
