// Starts a recording's page, and keeps it in step with the server.

import { ask, recordingName, send } from "./api.js";
import { Clock } from "./clock.js";
import { connectControls, drawControls } from "./controls.js";
import { connectDisclosure, drawDisclosure } from "./disclosure.js";
import { byId, showNotice } from "./dom.js";
import { connectEpisodes, drawEpisodes } from "./episodes.js";
import { showPanes } from "./families.js";
import { connectCards, drawCards } from "./family_cards.js";
import { firstGain, followCursor } from "./layout.js";
import { connectMedian, drawMedian } from "./median.js";
import { connectMembers, drawMembers } from "./members.js";
import { beatBeyond, goTo } from "./navigation.js";
import { drawHeading, drawPanels } from "./panels.js";
import { connectPlots, drawPlots } from "./plots.js";
import { drawQueue } from "./queue_list.js";
import { drawReportPanel } from "./report_panel.js";
import { change, onChange, state, whileBusy } from "./state.js";
import { drawStrip } from "./strip.js";
import { connectStrip } from "./strip_pointer.js";
import { isIdle } from "./tasks.js";
import { connectTimeline, drawTimeline } from "./timeline.js";
import { learnKinds } from "./wording.js";

const VIEWS = {
  strip: [drawStrip],
  disclosure: [drawDisclosure],
  families: [drawCards, drawMembers],
  timing: [drawPlots, drawMembers],
  median: [drawCards, drawMedian],
  group: [drawMembers],
};
const POLL_MS = 1000;
const FIRST_BEAT_BY_S = 5;

function draw() {
  followCursor();
  for (const view of ["strip", "disclosure"]) byId(view).hidden = view !== state.view;
  showPanes();
  if (state.view !== "median") state.mark = null;
  byId("lists").dataset.tab = state.tab;
  drawControls();
  for (const drawPane of VIEWS[state.view]) drawPane();
  drawTimeline();
  drawQueue();
  drawEpisodes();
  drawReportPanel();
  drawPanels();
}

/** Hears of edits in other tabs, of a new analysis, and of results that have been written. */
async function poll() {
  try {
    if (!document.hidden) await followServer();
  } catch (error) {
    if (error.message !== state.failure) change({ failure: error.message });
  }
  history.replaceState(null, "", `#${state.cursor_s.toFixed(3)}`); // a reload comes back here
  setTimeout(poll, POLL_MS);
}

async function followServer() {
  const before = state.status;
  const brief = await ask("status", { brief: true });
  if (state.failure) change({ failure: null, outages: state.outages + 1 });
  if (Object.keys(brief).every((name) => String(brief[name]) === String(before[name]))) return;
  const status = await ask("status");
  if (state.status === before && isIdle()) await adopt(status); // else an order's answer is newer
}

/** A new analysis may have other leads, which the page learns as it starts. */
async function adopt(status) {
  const analysisOf = ({ revision }) => revision.split("-")[0];
  const isNewAnalysis = analysisOf(status) !== analysisOf(state.status);
  change({ status });
  if (
    isNewAnalysis &&
    JSON.stringify((await ask("facts")).leads) !== JSON.stringify(state.facts.leads)
  )
    location.reload();
}

async function start() {
  const facts = await ask("facts");
  learnKinds(facts.rhythms);
  Object.assign(state, {
    status: await ask("status"),
    clock: new Clock(facts),
    lead: facts.wave_lead,
  });
  const first_s = await beatBeyond(0, true);
  const wanted_s = Number(location.hash.slice(1)) || (first_s < FIRST_BEAT_BY_S ? first_s : 0);
  byId("desk").hidden = false;
  state.facts = facts;
  state.gain = state.firstGain = firstGain();
  drawHeading(recordingName);
  for (const connect of [
    connectControls,
    connectStrip,
    connectDisclosure,
    connectCards,
    connectMembers,
    connectPlots,
    connectMedian,
    connectTimeline,
    connectEpisodes,
  ])
    connect();
  onChange(draw);
  goTo(wanted_s ?? 0);
  new ResizeObserver(() => change()).observe(byId("view"));
  addEventListener("pagehide", () => state.status.written || send({ write: true }).catch(() => {}));
  setTimeout(poll, POLL_MS);
}

byId("name").textContent = recordingName;
whileBusy(start).catch((error) => {
  byId("facts").textContent = "";
  showNotice([error.message]);
});
