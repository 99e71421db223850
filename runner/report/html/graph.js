// The serialization graph: transactions on a circle, the cycle in bold, other dependencies dashed.

/** @typedef {{from: string, to: string, kind: string, predicate: boolean, fromStep: number, toStep: number, because: string}} Edge */
/** @typedef {{x: number, y: number}} Point */
/** @typedef {Point & {halfWidth: number}} Box */

const NODE_HALF_HEIGHT = 18;
const LONGEST_NAME = 12;

/** @param {string} name */
function shortName(name) {
  return name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : name;
}

/** Where a line from a node's centre towards `target` leaves its box. @param {Box} node @param {Point} target */
function edgeOf(node, target) {
  const [dx, dy] = [target.x - node.x, target.y - node.y];
  const scale = Math.min((node.halfWidth + 1) / Math.abs(dx), (NODE_HALF_HEIGHT + 1) / Math.abs(dy));
  return { x: node.x + dx * scale, y: node.y + dy * scale };
}

/** The point `distance` away from `from` in the direction of `to`. @param {Point} from @param {Point} to @param {number} distance */
function towards(from, to, distance) {
  const scale = distance / Math.hypot(to.x - from.x, to.y - from.y);
  return { x: from.x + (to.x - from.x) * scale, y: from.y + (to.y - from.y) * scale };
}

/** An arrow that curves by `bend`, so that those in opposite directions stay apart. @param {Edge} edge @param {Box} from @param {Box} to @param {boolean} inCycle @param {number} bend */
function drawEdge(edge, from, to, inCycle, bend) {
  const middle = { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 };
  const control = towards(middle, { x: middle.x + to.y - from.y, y: middle.y + from.x - to.x }, bend);
  const start = edgeOf(from, control);
  const tip = edgeOf(to, control);

  // The curve ends at the base of the arrowhead, and the label is halfway along it.
  const base = towards(tip, control, 11);
  const wing = { x: (tip.y - base.y) * 0.45, y: (base.x - tip.x) * 0.45 };
  const label = { x: (start.x + 2 * control.x + base.x) / 4, y: (start.y + 2 * control.y + base.y) / 4 };

  return svg("g", { class: inCycle ? "edge cycle" : "edge" },
    svg("title", {}, edge.because),
    svg("path", { d: `M${start.x} ${start.y} Q${control.x} ${control.y} ${base.x} ${base.y}` }),
    svg("polygon", { points: `${tip.x},${tip.y} ${base.x + wing.x},${base.y + wing.y} ${base.x - wing.x},${base.y - wing.y}` }),
    svg("text", label, inCycle ? `${edge.kind} ${edge.fromStep}→${edge.toStep}` : edge.kind));
}

/** @param {Edge[]} edges @param {Edge[]} cycle */
function drawGraph(edges, cycle) {
  const all = [...cycle, ...edges];
  const names = [...new Set(all.flatMap((edge) => [edge.from, edge.to]))];
  const pair = names.length === 2;

  // Two transactions sit side by side. More go round the circle, from the top.
  const height = pair ? 150 : names.length === 3 ? 260 : 320;
  const places = new Map(names.map((name, i) => {
    const angle = (pair ? Math.PI : -Math.PI / 2) + (2 * Math.PI * i) / names.length;
    const halfWidth = Math.max(22, 8 + 4.2 * shortName(name).length);
    return [name, { x: 175 + 112 * Math.cos(angle), y: (pair ? 75 : 150) + 112 * Math.sin(angle), halfWidth }];
  }));

  // One arrow for each ordered pair is all that an order needs; the cycle's come first.
  const drawn = all.filter((edge, i) => all.findIndex((other) => other.from === edge.from && other.to === edge.to) === i);
  const label = cycle.length > 0 ? `A cycle: ${cycle.map((edge) => `${edge.from} before ${edge.to}`).join(", ")}` : "Dependencies with no cycle";

  return svg("svg", { class: "graph", viewBox: `0 0 350 ${height}`, role: "img", "aria-label": label },
    drawn.map((edge) => drawEdge(edge, places.get(edge.from), places.get(edge.to), cycle.includes(edge), pair ? 75 : 42)),
    [...places].map(([name, { x, y, halfWidth }]) => svg("g", { class: "node" },
      svg("title", {}, name),
      svg("rect", { x: x - halfWidth, y: y - NODE_HALF_HEIGHT, width: 2 * halfWidth, height: 2 * NODE_HALF_HEIGHT, rx: 7 }),
      svg("text", { x, y }, shortName(name)))));
}
