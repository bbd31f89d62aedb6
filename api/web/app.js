// The entry point of the daemon's page: signing in, and refreshing each view in turn.
import { fieldValue, perform } from "./actions.js";
import { SignInNeeded, call, token } from "./client.js";
import { DiskView } from "./disks.js";
import { button, byId, element, fill, onChange } from "./dom.js";
import { MatrixView } from "./matrix.js";
import { showAlerts, showHistory, showSummary, showWorkload } from "./overview.js";
import { PolicyCard } from "./policy.js";
import { listPolicies } from "./questions.js";

const REFRESH_MS = 2000;
// The list of disks is the one large reply, so a large cluster's is fetched less often.
const REFRESH_MS_PER_DISK = 2;

const diskView = new DiskView();
const matrixView = new MatrixView();
/** @type {Map<number, PolicyCard>} */
const policyCards = new Map();
let disksDueAt = 0;
let refreshing = Promise.resolve();

const showCaller = onChange(
  /** @param {{name: string, role: string} | null} caller */
  (caller) => fill(byId("caller"),
    caller && element("span.muted", {}, `${caller.name} (${caller.role})`),
    caller && token.get() !== null && button("Sign out", () => {
      token.forget();
      location.reload();
    })));

/**
 * @param {Policy[]} policies
 * @param {Proposal[]} proposals
 * @param {Rollout[]} rollouts newest first
 * @param {boolean} mayAct
 */
function showPolicies(policies, proposals, rollouts, mayAct) {
  for (const policy of policies) {
    const card = policyCards.get(policy.index) ||
      new PolicyCard((action) => perform(action).then(refresh));
    policyCards.set(policy.index, card);
    if (!card.node.isConnected) byId("policies").append(card.node);
    /** @param {{policy: number}} each */
    const isOurs = (each) => each.policy === policy.index;
    card.show(policy, proposals.find(isOurs), rollouts.find(isOurs), mayAct);
  }
}

async function load() {
  const caller = await call("whoami");
  const [status, { proposals }, { rollouts }, { history }, { cells }, { entries }] =
    await Promise.all(["status", "proposals", "rollouts",
      `workload?seconds=${fieldValue("workload-range")}`, "matrix", "history?limit=10",
    ].map((path) => call(path)));
  byId("sign-in").hidden = true;
  byId("dashboard").hidden = false;
  showCaller(caller);
  showSummary(status);
  showAlerts(status.alerts, status.alert_count);
  showPolicies(status.policies, proposals, rollouts, caller.role === "operator");
  listPolicies(status.policies.map((/** @type {Policy} */ { index, name }) => ({ index, name })));
  showWorkload(history);
  matrixView.show(cells, status.workload);
  showHistory(entries);

  if (Date.now() < disksDueAt) return;
  const [{ devices }, { nodes }, classes] =
    await Promise.all(["devices", "nodes", "classes"].map((path) => call(path)));
  diskView.show(devices, nodes, classes, status.fill_limit);
  disksDueAt = Date.now() + devices.length * REFRESH_MS_PER_DISK;
}

function askForToken() {
  showTrouble(token.get() === null ? "" : "The daemon does not know that token.");
  token.forget();
  showCaller(null);
  byId("dashboard").hidden = true;
  byId("sign-in").hidden = false;
  byId("token").focus();
}

const showTrouble = onChange(
  /** @param {string} text */
  (text) => {
    fill(byId("trouble"), text);
    byId("dashboard").classList.toggle("stale", text !== "");
  });

/** Queued behind any refresh under way, so that an older reply never replaces a newer one. */
function refresh() {
  refreshing = refreshing.then(load).then(() => showTrouble(""), (error) => {
    if (error instanceof SignInNeeded) return askForToken();
    showTrouble(`No answer from the daemon, so these figures are old. (${error.message})`);
  });
  return refreshing;
}

async function keepFresh() {
  if (!document.hidden && byId("sign-in").hidden) await refresh();
  setTimeout(keepFresh, REFRESH_MS);
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  token.set(fieldValue("token"));
  /** @type {HTMLFormElement} */ (byId("sign-in")).reset();
  refresh();
});
for (const id of ["workload-range", "workload-measures"]) {
  byId(id).addEventListener("input", refresh);
}
keepFresh();
