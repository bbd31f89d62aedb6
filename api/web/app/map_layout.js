// Places every disk of a cluster in one picture, with the largest squares that fit.

/** @typedef {{x: number, y: number, server: MapServer, slot: number}} Square */
/** @typedef {{x: number, y: number, text: string}} Caption */
/** @typedef {{pitch: number, height: number, squares: Square[], captions: Caption[]}} MapLayout */

const PITCHES_PX = [34, 24, 18, 14, 11, 9, 7, 6, 5, 4, 3];
const MOST_HEIGHT_PX = 460;
const CAPTION_PX = 18;
const LETTER_PX = 7;
const LEAST_NAMED_PITCH_PX = 11;
const MOST_COLUMNS = 12;
const MOST_NAMED_ZONES = 16;

/** @param {MapServer} server */
const zoneOf = (server) => `r${server.region}z${server.zone}`;

/**
 * Each server is a block. Large blocks carry their server's name; small ones are grouped by zone.
 * @param {MapServer[]} servers by zone
 * @param {number} width
 * @param {number} pitch
 * @returns {MapLayout}
 */
function layOutAt(servers, width, pitch) {
  const namesServers = pitch >= LEAST_NAMED_PITCH_PX;
  const namesZones = !namesServers && new Set(servers.map(zoneOf)).size <= MOST_NAMED_ZONES;
  const gap = namesServers ? 16 : Math.ceil(pitch / 2);
  const mostDisks = Math.max(...servers.map(({ devices }) => devices.length));
  const mostColumns = Math.max(1, Math.min(Math.floor(width / pitch), MOST_COLUMNS));
  const rows = namesServers ? Math.ceil(mostDisks / mostColumns) : Math.floor(Math.sqrt(mostDisks));
  const columns = Math.ceil(mostDisks / rows);
  /** @param {MapServer} server */
  const nameOf = (server) => `${server.host} · z${server.zone}`;
  const nameWidth = Math.max(...servers.map((server) => nameOf(server).length)) * LETTER_PX;
  const blockWidth = Math.max(columns * pitch, namesServers ? nameWidth : 0);
  const head = namesServers ? CAPTION_PX : 0;
  const blockHeight = head + rows * pitch;

  /** @type {MapLayout} */
  const layout = { pitch, height: 0, squares: [], captions: [] };
  let [x, y] = [0, 0];
  servers.forEach((server, index) => {
    const beginsZone = namesZones && (index === 0 || zoneOf(servers[index - 1]) !== zoneOf(server));
    if (index > 0 && (beginsZone || x + blockWidth > width)) {
      [x, y] = [0, y + blockHeight + Math.min(gap, 6)];
    }
    if (beginsZone) {
      layout.captions.push({ x, y, text: `Zone ${zoneOf(server)}` });
      y += CAPTION_PX;
    }
    if (namesServers) layout.captions.push({ x, y, text: nameOf(server) });
    server.devices.forEach((_, slot) => layout.squares.push({ server, slot,
      x: x + (slot % columns) * pitch, y: y + head + Math.floor(slot / columns) * pitch }));
    x += blockWidth + gap;
  });
  layout.height = y + blockHeight;
  return layout;
}

/** @param {MapServer[]} servers at least one @param {number} width */
export function layOut(servers, width) {
  const byZone =
    [...servers].sort((one, other) => one.region - other.region || one.zone - other.zone);
  const disks = servers.reduce((sum, { devices }) => sum + devices.length, 0);
  for (const pitch of PITCHES_PX) {
    if (disks * pitch * pitch > width * MOST_HEIGHT_PX) continue;
    const layout = layOutAt(byZone, width, pitch);
    if (layout.height <= MOST_HEIGHT_PX) return layout;
  }
  return layOutAt(byZone, width, Math.min(...PITCHES_PX));
}
