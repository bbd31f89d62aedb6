import { Comparison } from "../comparison.js";
import { element, onChange, pill } from "../dom.js";
import { StepTimes } from "../durations.js";
import { bytes, counted, duration, number, sentence } from "../format.js";
import { table } from "../table.js";
import { link } from "./address.js";
import { commandButton } from "./commands.js";
import { kept } from "./patch.js";
import { earlierRollouts, movingDisks, rolloutSection } from "./rollouts.js";
import { withCommands } from "./summary.js";

/** @typedef {import("./commands.js").Command} Command */
/**
 * @typedef {{proposals: Proposal[], rollouts: Rollout[], moves: Move[],
 *            partitions: HeldPartition[]}} Changes
 */

/** @param {Status} status */
export function ringsOf(status) {
  return [...status.policies, ...status.database_rings];
}

/** @param {Ring} ring */
export function ringTitle({ index, name, ring }) {
  return index === null ? `${sentence(ring)} ring` : `Policy ${index}: ${name}`;
}

/** One ring: its proposal, its rollouts, and the partitions that wait. */
export class RingCard {
  constructor() {
    this.comparison = new Comparison();
    this.times = new StepTimes();
    this.showPlan = onChange(this.comparison.show.bind(this.comparison));
    this.showTimes = onChange(this.times.showRollout.bind(this.times));
  }

  /** @param {Ring} ring @param {Changes} changes of every ring @param {Session} session */
  render(ring, changes, session) {
    /** @param {{ring: string}} each */
    const isOurs = (each) => each.ring === ring.ring;
    const proposal = changes.proposals.find(isOurs);
    const [latest, ...earlier] = changes.rollouts.filter(isOurs);
    const isRolling = Boolean(latest && latest.active);
    const isIdle = !proposal && !isRolling;
    const finding = session.status.summary.findings.find((each) => each.ring === ring.ring);
    // Beside a proposal, a reason not to move is the daemon's advice against it.
    const explains = ring.index !== null && ring.reason !== "" &&
      (isIdle || (proposal && ring.outcome !== "rebalance"));
    const plan = { label: "Plan now", path: "proposals", body: { ring: ring.ring } };
    if (isRolling) this.showTimes(latest.steps, latest.forecast);
    return element("section.card", { "data-key": ring.ring },
      element("div.row", {},
        element("h2", {}, ringTitle(ring)),
        element("span.muted", {}, `ring version ${ring.ring_version}`),
        isIdle && (finding ? pill("needs you", "warn") : pill("no move is planned")),
        isIdle && session.isOperator && ring.index !== null &&
          element("div.row.end", {}, commandButton(plan))),
      isIdle && finding !== undefined &&
        element("p.notice.warn", {}, ...withCommands(`${finding.message} ${finding.advice}`)),
      Boolean(explains) && element("p.reason", {}, ...withCommands(isIdle
        ? `${sentence(ring.reason)}.` : `bacos itself would not move data now: ${ring.reason}.`)),
      proposal ? this.proposalSection(proposal, changes.moves, session) : null,
      latest && rolloutSection(latest, changes.moves, session, kept(this.times.node)),
      heldPartitions(ring, changes.partitions.filter(isOurs), session),
      earlier.length > 0 && earlierRollouts(earlier));
  }

  /** @param {Proposal} proposal @param {Move[]} moves @param {Session} session */
  proposalSection(proposal, moves, { status, isOperator, mayChange }) {
    const { id, forecast } = proposal;
    const move = moves.find((each) => each.proposal === id);
    const reject = { label: "Reject", path: `proposals/${id}/reject`,
      question: `Reject proposal ${id}?`,
      effects: ["Nothing moves, and bacos will not make the same proposal again by itself."] };
    this.showPlan(proposal.plan);
    if (forecast) this.showTimes([], forecast);
    return element("div.proposal.stack", {},
      element("div.row", {},
        element("h3", {}, `Proposal ${id}`),
        pill(status.deployment === "observe" ? "advice only" : "awaits approval", "active"),
        element("div.row.end", {},
          mayChange && commandButton(approveCommand(proposal, move)),
          isOperator && commandButton(reject))),
      element("p", {}, `${sentence(proposal.reason)}. ${timeSentence(forecast)}`),
      kept(this.comparison.node),
      move ? movingDisks(move) : null,
      forecast && element("details", {}, element("summary", {}, "The time of each step"),
        kept(this.times.node)));
  }
}

/** @param {Forecast | null} forecast */
function timeSentence(forecast) {
  return forecast && forecast.complete ? `It takes about ${duration(forecast.seconds)}.` : "";
}

/** @param {Proposal} proposal @param {Move | undefined} move @returns {Command} */
function approveCommand({ id, plan, forecast }, move) {
  const size = plan.bytes_to_move === null ? "" : ` (${bytes(plan.bytes_to_move)})`;
  const way = move ? ` from ${counted(move.from.count, "disk")} to ${number(move.to.count)}` : "";
  return {
    label: "Approve", path: `proposals/${id}/approve`, primary: true,
    question: `Approve proposal ${id}?`,
    effects: [
      `${counted(plan.replicas_to_move, "replica")}${size} will move${way}, a step at a time. ` +
      timeSentence(forecast),
      "A step that harms clients is undone. You can pause, cancel or roll back at any time.",
      ...plan.warnings.map((warning) => element("p.notice.warn", {}, sentence(warning)))],
    fields: [{ name: "alpha", label: "Pace", choices: [["", "As configured"],
      ["auto", "Automatic, by response time"], ["0.1", "10 steps"], ["0.25", "4 steps"],
      ["0.5", "2 steps"]] }],
  };
}

/** @param {Ring} ring @param {HeldPartition[]} listed @param {Session} session */
function heldPartitions(ring, listed, { mayChange }) {
  /** @param {HeldPartition} held */
  const accept = ({ partition, state, reason }) => mayChange && state === "disputed" &&
    commandButton({ label: "Accept", path: "partitions/accept",
      body: { ring: ring.ring, partitions: [partition] },
      question: `Take partition ${partition} to be whole?`,
      effects: [`${sentence(reason)}.`, "The rollout will go on although the copies differ. If " +
        "one of them lacks objects, those will have fewer copies while the partition moves."] });
  return listed.length > 0 && element("details.held", {},
    element("summary", {}, `${counted(ring.held_partitions, "partition")} cannot move`),
    table("Partitions that wait alone", [
      { heading: "Partition", cell: ({ partition }) => String(partition) },
      { heading: "State", cell: ({ state }) => pill(state, "warn") },
      { heading: "Disks", cell: ({ disks }) => element("span.links", {},
        ...disks.map((search) => link(search, "disks", { search }))) },
      { heading: "Why", role: "prose", cell: ({ reason }) => sentence(reason) },
      { heading: "", cell: accept },
    ], listed, ({ partition }) => ({ "data-key": String(partition) })));
}
