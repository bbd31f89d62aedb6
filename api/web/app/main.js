// The entry point of the daemon's page: signing in, choosing the view, and keeping it fresh.
import { button, byId, element } from "../dom.js";
import { currentAddress } from "./address.js";
import { ChangesView } from "./changes.js";
import { NoAnswer, SignInNeeded, call, token } from "./client.js";
import { COMMAND_ENDED } from "./commands.js";
import { DisksView } from "./disks.js";
import { Freshness } from "./freshness.js";
import { HistoryView } from "./history.js";
import { OverviewView } from "./overview.js";
import { field, patch } from "./patch.js";
import { QuestionsView } from "./questions.js";
import { showSummary } from "./summary.js";

const REFRESH_MS = 2000;
const TYPING_PAUSE_MS = 150;

/** @type {Map<string, View>} */
const views = new Map(Object.entries({
  overview: new OverviewView(),
  disks: new DisksView(),
  changes: new ChangesView(),
  questions: new QuestionsView(),
  history: new HistoryView(),
}));
const freshness = new Freshness();
/** @type {Map<string, number>} by address */
const scrolledTo = new Map();
let shown = { name: "", address: "" };
let refreshesBegun = 0;
let typingTimer = 0;

function chosenView() {
  const { view, settings } = currentAddress();
  const name = views.has(view) ? view : "overview";
  return { name, settings, view: /** @type {View} */ (views.get(name)) };
}

/** Views stay in the page while they are hidden, so each is found again as it was left. */
function followAddress() {
  const { name, view, settings } = chosenView();
  for (const tab of byId("views").querySelectorAll("a")) {
    const isChosen = tab.hash.startsWith(`#/${name}`);
    tab.setAttribute("aria-current", isChosen ? "page" : "false");
    if (isChosen && currentAddress().view === name) tab.hash = location.hash;
  }
  if (view.enter) view.enter(settings);
  if (name !== shown.name) {
    scrolledTo.set(shown.address, scrollY);
    for (const other of views.keys()) byId(other).hidden = other !== name;
    scrollTo(0, scrolledTo.get(location.hash) || 0);
  }
  shown = { name, address: location.hash };
}

/** @param {Caller | null} caller */
function showCaller(caller) {
  byId("sign-in").hidden = caller !== null;
  byId("dashboard").hidden = byId("views").hidden = caller === null;
  patch(byId("caller"),
    caller && element("span.muted", {}, `${caller.name} (${caller.role})`),
    caller && token.get() !== null && button("Sign out", () => {
      token.forget();
      location.reload();
    }));
}

function askForToken() {
  const wasGiven = token.get() !== null;
  token.forget();
  freshness.answered(null, false);
  if (wasGiven) freshness.failed("the daemon does not know that token");
  showCaller(null);
  byId("token").focus();
}

/** Of several that overlap, only the last is shown. */
async function refresh() {
  if (!byId("sign-in").hidden && token.get() === null) return;
  const turn = ++refreshesBegun;
  const { name, view } = chosenView();
  freshness.asked();
  try {
    /** @type {Caller} */
    const caller = await call("whoami");
    const [{ status, observedAtMs }, loaded] = await Promise.all([freshness.fetchStatus(),
      // A refusal, as of a mistyped address, must not hide the summary.
      view.load().catch((error) =>
        (error instanceof NoAnswer ? Promise.reject(error) : error))]);
    if (turn !== refreshesBegun) return;
    freshness.answered(observedAtMs, status.stale);
    showCaller(caller);
    showSummary(status.summary, name);
    patch(byId("view-error"),
      loaded instanceof Error && `This view cannot be shown: ${loaded.message}.`);
    const isOperator = caller.role === "operator" && status.is_leader;
    const mayChange = isOperator && status.deployment !== "observe";
    if (!(loaded instanceof Error)) view.show(loaded, { status, isOperator, mayChange });
  } catch (error) {
    if (turn !== refreshesBegun) return;
    if (error instanceof SignInNeeded) askForToken();
    else freshness.failed(/** @type {Error} */ (error).message);
  }
}

async function keepFresh() {
  if (!document.hidden) await refresh();
  setTimeout(keepFresh, REFRESH_MS);
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  token.set(field("token").value.trim());
  field("token").value = "";
  refresh();
});
addEventListener("hashchange", () => {
  followAddress();
  ++refreshesBegun; // what is on its way is for another address
  clearTimeout(typingTimer);
  typingTimer = setTimeout(refresh, document.activeElement instanceof HTMLInputElement
    ? TYPING_PAUSE_MS : 0);
});
addEventListener("visibilitychange", refresh);
addEventListener(COMMAND_ENDED, refresh);
followAddress();
keepFresh();
