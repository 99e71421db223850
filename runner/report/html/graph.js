// The serialization graph: transactions on a circle, the cycle in bold, other dependencies dashed.

/** @typedef {{from: string, to: string, kind: string, predicate: boolean, fromStep: number, toStep: number, because: string}} Edge */
/** @typedef {{x: number, y: number}} Point */

const NODE_RADIUS = 24;

/** The point `distance` away from `from` in the direction of `to`. @param {Point} from @param {Point} to @param {number} distance */
function towards(from, to, distance) {
  const scale = distance / Math.hypot(to.x - from.x, to.y - from.y);
  return { x: from.x + (to.x - from.x) * scale, y: from.y + (to.y - from.y) * scale };
}

/** @param {Edge} edge @param {Point} from @param {Point} to @param {boolean} inCycle @param {number} bend */
function drawEdge(edge, from, to, inCycle, bend) {
  const middle = { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 };
  const control = towards(middle, { x: middle.x + to.y - from.y, y: middle.y + from.x - to.x }, bend);
  const start = towards(from, control, NODE_RADIUS);
  const tip = towards(to, control, NODE_RADIUS + 1);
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
  const height = pair ? 150 : names.length === 3 ? 260 : 320;
  const places = new Map(names.map((name, i) => {
    const angle = (pair ? Math.PI : -Math.PI / 2) + (2 * Math.PI * i) / names.length;
    return [name, { x: 175 + 118 * Math.cos(angle), y: (pair ? 75 : 155) + 118 * Math.sin(angle) }];
  }));
  // One arrow for each ordered pair is all that an order needs; the cycle's come first.
  const drawn = all.filter((edge, i) => all.findIndex((other) => other.from === edge.from && other.to === edge.to) === i);
  const label = cycle.length > 0 ? `A cycle: ${cycle.map((edge) => `${edge.from} before ${edge.to}`).join(", ")}` : "Dependencies with no cycle";
  return svg("svg", { class: "graph", viewBox: `0 0 350 ${height}`, role: "img", "aria-label": label },
    drawn.map((edge) => drawEdge(edge, places.get(edge.from), places.get(edge.to), cycle.includes(edge), pair ? 75 : 42)),
    names.map((name) => svg("g", { class: "node" },
      svg("title", {}, name),
      svg("circle", { cx: places.get(name).x, cy: places.get(name).y, r: NODE_RADIUS }),
      svg("text", { ...places.get(name), textLength: name.length > 4 && 40, lengthAdjust: "spacingAndGlyphs" },
        name.length > 9 ? `${name.slice(0, 8)}…` : name))));
}
