import { Comparison } from "./comparison.js";
import { button, element, fill, onChange, pill } from "./dom.js";
import { StepTimes } from "./durations.js";
import { bytes, dateAndTime, duration, milliseconds, number, sentence, words } from "./format.js";
import { meter, table } from "./table.js";

/** @typedef {import("./actions.js").Action} Action */

/** One storage policy: its last outcome, its proposal and its latest rollout. */
export class PolicyCard {
  /** @param {(action: Action) => unknown} perform */
  constructor(perform) {
    this.perform = perform;
    this.heading = element("div.stack");
    this.proposal = element("div.stack.proposal");
    this.rollout = element("div.stack.rollout");
    this.comparison = new Comparison();
    this.proposedTimes = new StepTimes();
    this.rolloutTimes = new StepTimes();
    this.node = element("section.card", {}, this.heading, this.proposal, this.rollout);
    this.showHeading = onChange(this.showHeading.bind(this));
    this.showProposal = onChange(this.showProposal.bind(this));
    this.showRollout = onChange(this.showRollout.bind(this));
  }

  /**
   * @param {Policy} policy
   * @param {Proposal | undefined} proposal
   * @param {Rollout | undefined} rollout
   * @param {boolean} mayAct
   */
  show({ index, name, ring_version, outcome, reason }, proposal, rollout, mayAct) {
    const idle = !proposal && !(rollout && rollout.active);
    // Beside a proposal, a reason not to move is the daemon's advice against it.
    const advice = idle || (proposal && outcome !== "rebalance") ? reason : "";
    this.showHeading({ index, name, ring_version, outcome, reason: advice }, idle, mayAct);
    this.showProposal(proposal, mayAct);
    this.showRollout(rollout, mayAct);
  }

  /** @param {Action[]} actions */
  buttons(actions) {
    return element("div.row.end", {}, ...actions.map((action) =>
      button(action.label, () => this.perform(action),
        { key: action.key || action.label, primary: action.choosesPace })));
  }

  /** @param {Policy} policy @param {boolean} idle @param {boolean} mayAct */
  showHeading(policy, idle, mayAct) {
    const plan = { label: "Plan now", path: "proposals", body: { policy: policy.index } };
    fill(this.heading,
      element("div.row", {},
        element("h2", {}, `Policy ${policy.index}: ${policy.name}`),
        element("span.muted", {}, `ring version ${policy.ring_version}`),
        idle && pill(words(policy.outcome), policy.outcome === "add_hardware" ? "bad" : "good"),
        idle && mayAct && this.buttons([plan])),
      policy.reason !== "" && element(idle ? "p" : "p.muted", {}, sentence(policy.reason)));
  }

  /** @param {Proposal | undefined} proposal @param {boolean} mayAct */
  showProposal(proposal, mayAct) {
    if (!proposal) return fill(this.proposal);
    const { forecast } = proposal;
    fill(this.proposal,
      element("div.row", {},
        element("h3", {}, `Proposal ${proposal.id}`),
        pill("awaits approval", "active"),
        mayAct && this.buttons(proposalActions(proposal))),
      element("p", {}, sentence(proposal.reason)),
      this.comparison.node,
      forecast && forecast.complete &&
        element("p", {}, `It takes about ${duration(forecast.seconds)}.`),
      forecast && this.proposedTimes.showRollout([], forecast));
    this.comparison.show(proposal.plan);
  }

  /** @param {Rollout | undefined} rollout @param {boolean} mayAct */
  showRollout(rollout, mayAct) {
    if (!rollout) return fill(this.rollout);
    const { gate, seconds_left: secondsLeft } = rollout;
    const left = secondsLeft ? `, about ${duration(secondsLeft)} left` : "";
    fill(this.rollout,
      element("div.row", {},
        element("h3", {}, `Rollout ${rollout.id}`),
        rolloutPill(rollout),
        element("span.muted", {},
          `${rollout.kind} by ${rollout.actor}, ${number(rollout.total_moves)} moves${left}`),
        mayAct && this.buttons(rolloutActions(rollout))),
      rollout.active && meter(rollout.progress),
      gate && element("p.notice.gate", {},
        element("strong", {}, `Next step held (${words(gate.name)}): `), gate.reason),
      rollout.steps.length > 0 && stepTable(rollout.steps),
      rollout.active && this.rolloutTimes.showRollout(rollout.steps, rollout.forecast));
  }
}

/** @param {Proposal} proposal @returns {Action[]} */
function proposalActions({ id, plan }) {
  const size = plan.bytes_to_move === null ? "" : ` (${bytes(plan.bytes_to_move)})`;
  return [
    { label: "Approve", path: `proposals/${id}/approve`, choosesPace: true,
      question: `Approve proposal ${id}?`,
      effect: `${number(plan.replicas_to_move)} replicas${size} will move, a step at a time.` },
    { label: "Reject", path: `proposals/${id}/reject` },
  ];
}

/** @param {Rollout} rollout @returns {Action[]} */
function rolloutActions({ id, state, active, steps }) {
  const path = `rollouts/${id}`;
  /** @type {Action[]} */
  const actions = [];
  if (state === "running") actions.push({ label: "Pause", key: "hold", path: `${path}/pause` });
  if (state === "paused") actions.push({ label: "Resume", key: "hold", path: `${path}/resume` });
  if (active) {
    actions.push({ label: "Cancel rollout", path: `${path}/cancel`,
      question: `Cancel rollout ${id}?`,
      effect: "Data on its way will still arrive, and no further step will start." });
  }
  if (steps.length > 0) {
    actions.push({ label: "Roll back", path: `${path}/rollback`,
      question: `Roll back rollout ${id}?`,
      effect: "A new rollout will move the data back, through the same gates." });
  }
  return actions;
}

/** @param {Rollout} rollout */
function rolloutPill({ state, stalled }) {
  if (stalled) return pill("stalled", "bad");
  if (state === "running") return pill(state, "active");
  return pill(state, state === "done" ? "good" : "warn");
}

/** @param {Step} step */
function stepPill({ verdict, arrived_at: arrivedAt }) {
  if (verdict === "good") return pill(verdict, "good");
  if (verdict === "harmful") return pill(verdict, "bad");
  return arrivedAt === null ? pill("moving", "active") : pill("arrived");
}

/** @param {Step[]} steps */
function stepTable(steps) {
  return table("Steps", [
    { heading: "Step", cell: (step) => String(steps.indexOf(step) + 1) },
    { heading: "State", cell: stepPill },
    { heading: "Started", cell: (step) => element("time", {}, dateAndTime(step.started_at)) },
    { heading: "α", numeric: true, cell: (step) => number(step.alpha) },
    { heading: "Moves", numeric: true, cell: (step) => number(step.moves) },
    { heading: "Response before", numeric: true,
      cell: (step) => milliseconds(step.response_before_seconds) },
    { heading: "After", numeric: true, cell: (step) => milliseconds(step.response_after_seconds) },
    { heading: "Predicted", numeric: true,
      cell: (step) => milliseconds(step.response_predicted_seconds) },
  ], steps);
}
