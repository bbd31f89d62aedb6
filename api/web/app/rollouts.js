import { element, pill } from "../dom.js";
import { bytes, counted, dateAndTime, duration, milliseconds } from "../format.js";
import { number, sentence, words } from "../format.js";
import { meter, table } from "../table.js";
import { link } from "./address.js";
import { commandButton } from "./commands.js";
import { withCommands } from "./summary.js";

/** @typedef {import("./commands.js").Command} Command */

/** @type {Record<string, string>} */
const PURPOSES = {
  balance: "Balancing", orders: "A change of disks", evacuate: "An evacuation",
  rollback: "A rollback",
};
/** At these gates a rollout is only doing its work. */
const USUAL_GATES = ["arrival", "measuring", "rings"];
const DISKS_ALWAYS_NAMED = 4;

/**
 * @param {Rollout} rollout a ring's latest
 * @param {Move[]} moves
 * @param {Session} session
 * @param {Node} timesChart
 */
export function rolloutSection(rollout, moves, { mayChange }, timesChart) {
  const { id, active, gate, steps, copying } = rollout;
  const secondsLeft = rollout.seconds_left || (copying && copying.seconds_left);
  const move = moves.find((each) => each.rollout === id);
  const isUsual = gate && USUAL_GATES.includes(gate.name) && !rollout.stalled;
  return element("div.rollout.stack", {},
    element("div.row", {},
      element("h3", {}, `Rollout ${id}`),
      rolloutPill(rollout),
      link("history", "history", { search: `rollout ${id}` }),
      mayChange &&
        element("div.row.end", {}, ...rolloutCommands(rollout, move).map(commandButton))),
    element("p", {}, `${sentence(rollout.reason)}.`),
    element("p.muted", {},
      `${PURPOSES[rollout.kind] || sentence(rollout.kind)} with ` +
      `${counted(rollout.total_moves, "move")}, begun by ${rollout.actor} on ` +
      `${dateAndTime(rollout.started_at)}.` +
      (secondsLeft && rollout.state === "running" ? ` About ${duration(secondsLeft)} left.` : "")),
    active && meter(rollout.progress),
    copying && element("p.copying", {}, copyingSentence(copying)),
    gate && element(`p.gate.notice.${isUsual ? "plain" : "warn"}`, {},
      element("strong", {}, `The next step waits (${words(gate.name)}): `),
      ...withCommands(gate.reason)),
    move ? movingDisks(move) : null,
    steps.length > 0 && element("details.steps", {},
      element("summary", {}, `${counted(steps.length, "step")}${active ? " so far" : ""}`),
      stepTable(steps), active && timesChart));
}

/** @param {Copying} copying */
function copyingSentence(copying) {
  const rate = copying.bytes_per_second ? `, at ${bytes(copying.bytes_per_second)}/s` : "";
  const pace = copying.paused ? "Copying is paused."
    : `The agents are copying ${counted(copying.copies_running, "partition")}${rate}.`;
  return `${number(copying.partitions_done)} of ${counted(copying.partitions_total, "move")} ` +
    `arrived (${bytes(copying.bytes_done)} of ${bytes(copying.bytes_total)}). ${pace}`;
}

/**
 * The disks that give replicas and those that take them.
 * @param {Move} move
 */
export function movingDisks({ from, to }) {
  /** @param {MovingDisks["disks"]} disks */
  const lines = (disks) => element("ul.moving", {}, ...disks.map(({ disk, before, after }) =>
    element("li", {}, link(disk, "disks", { search: disk }),
      element("span.muted", {}, ` ${number(before)} → ${counted(after, "replica")}`))));
  /** @param {string} word @param {MovingDisks} side */
  const column = (word, { count, disks }) => element("div", {},
    element("strong", {}, `${word} ${counted(count, "disk")}`),
    lines(disks.slice(0, DISKS_ALWAYS_NAMED)),
    count > DISKS_ALWAYS_NAMED && element("details", {},
      element("summary", {}, `${number(count - DISKS_ALWAYS_NAMED)} more`),
      lines(disks.slice(DISKS_ALWAYS_NAMED)),
      count > disks.length &&
        element("p.muted", {}, `The other ${number(count - disks.length)} are not listed.`)));
  return from.count + to.count > 0 &&
    element("div.sides", {}, column("From", from), column("To", to));
}

/** @param {Rollout} rollout @param {Move | undefined} move @returns {Command[]} */
function rolloutCommands({ id, kind, state, active, steps, reason }, move) {
  const path = `rollouts/${id}`;
  const subject = `Its aim was: ${reason}.`;
  const orders = kind === "orders" &&
    "The joins and drains that it serves are withdrawn, so those disks stay in use.";
  const made = steps.reduce((sum, step) => sum + step.moves, 0);
  /** @type {Command[]} */
  const commands = [];
  if (state === "running") commands.push({ label: "Pause", key: "hold", path: `${path}/pause` });
  if (state === "paused") commands.push({ label: "Resume", key: "hold", path: `${path}/resume` });
  if (active) {
    commands.push({ label: "Cancel rollout", path: `${path}/cancel`,
      question: `Cancel rollout ${id}?`,
      effects: [subject, "No further step will start. Data on its way will still arrive, and " +
        "what has moved stays where it is.", orders] });
  }
  // Without `move`, the daemon no longer knows where the rollout began.
  if (made > 0 && move) {
    commands.push({ label: "Roll back", path: `${path}/rollback`,
      question: `Roll back rollout ${id}?`,
      effects: [subject, `A new rollout will move up to ${counted(made, "replica")} back, a step ` +
        "at a time and with the same checks.", orders] });
  }
  return commands;
}

/** @param {Rollout} rollout */
function rolloutPill({ state, stalled }) {
  if (stalled) return pill("stalled", "bad");
  if (state === "running") return pill(state, "active");
  return pill(state, state === "done" ? "good" : state === "cancelled" ? "plain" : "warn");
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
    { heading: "Moves", numeric: true, cell: (step) => number(step.moves) },
    { heading: "Response before", numeric: true,
      cell: (step) => milliseconds(step.response_before_seconds) },
    { heading: "After", numeric: true, cell: (step) => milliseconds(step.response_after_seconds) },
    { heading: "Predicted", numeric: true,
      cell: (step) => milliseconds(step.response_predicted_seconds) },
  ], steps);
}

/** @param {Rollout[]} rollouts */
export function earlierRollouts(rollouts) {
  return element("details.earlier", {},
    element("summary", {}, counted(rollouts.length, "earlier rollout")),
    table("Earlier rollouts", [
      { heading: "Rollout",
        cell: ({ id }) => link(String(id), "history", { search: `rollout ${id}` }) },
      { heading: "State", cell: rolloutPill },
      { heading: "Started", cell: (each) => element("time", {}, dateAndTime(each.started_at)) },
      { heading: "By", cell: ({ actor }) => actor },
      { heading: "Aim", role: "prose", cell: ({ reason }) => sentence(reason) },
    ], rollouts));
}
