// What can be done to disks, each with what will follow.
import { element } from "../dom.js";
import { bytes, counted, number } from "../format.js";
import { diskName } from "./marks.js";
import { ringTitle, ringsOf } from "./ring_card.js";

/** @typedef {import("./commands.js").Command} Command */

/** @type {import("./commands.js").CommandField} */
const REMOVE = { name: "remove", type: "checkbox",
  label: "Also remove from every ring, and so from this list, once it is safe to unplug" };

/** @param {Device[]} disks @param {number} most */
export function someOf(disks, most) {
  const names = disks.slice(0, most).map(diskName).join(", ");
  return disks.length > most ? `${names} and ${number(disks.length - most)} more` : names;
}

/** @param {Device[]} disks */
function contents(disks) {
  const replicas = disks.flatMap(({ rings }) => rings)
    .reduce((sum, each) => sum + each.replicas, 0);
  const used = disks.reduce((sum, disk) => sum + (disk.used_bytes || 0), 0);
  const isKnown = disks.every((disk) => disk.used_bytes !== null);
  return counted(replicas, "replica") + (isKnown ? ` (${bytes(used)})` : "");
}

/** @param {Status} status */
function sideEffects(status) {
  return [
    ringsOf(status).some(({ rollout }) => rollout !== null) &&
      "A rollout is under way. In each ring that this touches, it ends, and bacos plans again.",
    status.deployment === "git" && "Each step waits until your own tool has deployed its ring."];
}

/** @param {string} text */
function caution(text) {
  return element("p.notice.warn", {}, text);
}

/**
 * @param {Device[]} disks at least one
 * @param {DiskMapDocument} map
 * @param {Status} status
 * @returns {Command[]}
 */
export function diskCommands(disks, map, status) {
  const these = disks.length === 1 ? diskName(disks[0]) : counted(disks.length, "disk");
  const list = disks.length > 1 && element("p.names", {}, someOf(disks, Infinity));
  // The ring's own name for a disk cannot match another one.
  const body = { devices: disks.map(({ rings }) => rings[0].name) };
  const alive = disks.filter(({ mounted }) => mounted);
  const down = disks.filter(({ mounted }) => !mounted);
  const ending = "Wait for the state “safe to unplug” before you pull a disk.";
  /** @type {Command[]} */
  const commands = [
    { label: "Drain", path: "devices/drain", body, question: `Drain ${these}?`, fields: [REMOVE],
      effects: [list,
        `${contents(disks)} will move to other disks, a step at a time. This needs no further ` +
        `approval, and clients are served all the while. ${ending}`,
        ...sideEffects(status),
        down.length > 0 &&
          caution(`A disk that is down cannot be drained, only evacuated: ${someOf(down, 3)}.`)] },
    ...replaceCommands(disks, map, status),
    { label: "Evacuate", path: "devices/evacuate", body, question: `Evacuate ${these}?`,
      fields: [REMOVE],
      effects: [list,
        `The data there is given up, and ${contents(disks)} will be rebuilt from the other ` +
        "copies. This starts at once, whatever the hour and the load. It is refused if a " +
        "partition would lose its last copy.",
        ...sideEffects(status),
        alive.length > 0 &&
          caution(`Draining is safer for a disk that still works: ${someOf(alive, 3)}.`)] },
  ];
  if (disks.some(({ state, rings, lease_expires_at: leaseEnd }) =>
    state !== "active" || leaseEnd !== null || rings.some(({ pinned }) => pinned))) {
    commands.push({ label: "Release", path: "devices/release", body, question: `Release ${these}?`,
      effects: [list, "Any join, drain, evacuation, lease or pinned weight there is forgotten. " +
        "Data that has moved stays where it is, and a later plan may use these disks again."] });
  }
  return commands;
}

/**
 * One disk, or one whole server, can be replaced.
 * @param {Device[]} disks
 * @param {DiskMapDocument} map
 * @param {Status} status
 * @returns {Command[]}
 */
function replaceCommands(disks, map, status) {
  const [first] = disks;
  const isOneDisk = disks.length === 1;
  const isServer = disks.every(({ host }) => host === first.host) &&
    map.servers.some(({ host, devices }) => host === first.host && devices.length === disks.length);
  if (!isOneDisk && !isServer) return [];
  return [{
    label: "Replace", path: "devices/replace",
    body: { old: isOneDisk ? first.rings[0].name : first.host },
    question: `Replace ${isOneDisk ? diskName(first) : `the server ${first.host}`}?`,
    effects: [
      `${contents(disks)} will move straight to the new ${isOneDisk ? "disk" : "server"}, which ` +
      "must be mounted. Each replica moves once. Wait for the state “safe to unplug” before you " +
      "pull a disk that still works.",
      ...sideEffects(status)],
    fields: [
      { name: "new", required: true, label: isOneDisk ? "The new disk" : "The new server's address",
        example: isOneDisk ? `${first.host}/NAME` : "" },
      { name: "weight", type: "number", label: "Weight, if it is to differ from the old one" }],
  }];
}

/** @param {Status} status @returns {Command} */
export function joinCommand(status) {
  const rings = ringsOf(status);
  /** @type {import("./commands.js").CommandField[]} */
  const fields = [
    { name: "devices", type: "lines", required: true, label: "The disks, one on each line",
      example: "r1z1-127.0.0.4:6200/sda" },
    { name: "weight", type: "number", required: true, label: "The weight of each" }];
  if (rings.length > 1) {
    fields.push(
      { name: "ring", label: "Ring", choices: rings.map((ring) => [ring.ring, ringTitle(ring)]) });
  }
  return { label: "Add disks", path: "devices/join", question: "Add disks?", fields,
    effects: ["Each disk is measured, and then takes its share of the data a step at a time. " +
      "This needs no further approval.", ...sideEffects(status)] };
}
