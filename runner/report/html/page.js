// The overview, the page of a cell, and the links between them: #server/group/anomaly/strategy.

/** What page_data in html.cpp made. */
const data = JSON.parse(document.getElementById("data").textContent);
const overview = document.getElementById("overview");
const detail = document.getElementById("detail");
const several = data.servers.length > 1;

/** What the standard names of anomalies mean. */
const ANOMALIES = new Map([
  ["G0", "Dirty write: two transactions overwrite each other's uncommitted rows, and the result is a mix of both."],
  ["G1a", "Aborted read: a transaction sees a write that is then rolled back."],
  ["G1b", "Intermediate read: a transaction sees a value that its writer changes again before committing."],
  ["G1c", "Circular information flow: each of two transactions sees a write of the other."],
  ["OTV", "Observed transaction vanishes: a reader sees one write of a transaction, then misses another."],
  ["PMP", "Predicate-many-preceders: two searches in one transaction see different sets of committed rows."],
  ["P4", "Lost update: two transactions read a value and write it back, and one change is gone."],
  ["G-single", "Read skew: a transaction sees some rows from before another's commit and some from after."],
  ["G2-item", "Write skew: each transaction changes a row that the other has read."],
  ["G2", "Anti-dependency cycle: each transaction misses a write of the next, such as a row that its search would have found."],
]);

/** One cell of a matrix. @typedef {{matrix: Object, row: number, column: number}} Place */

/** @param {Place} place */
function addressOf({ matrix, row, column }) {
  const parts = [matrix.server, matrix.group, matrix.anomalies[row], matrix.strategies[column]];
  return `#${parts.map(encodeURIComponent).join("/")}`;
}

/** Every cell that has a run, by its address. @type {Map<string, Place>} */
const places = new Map(data.matrices.flatMap((matrix) => matrix.cells.flatMap((cells, row) =>
  cells.map((cell, column) => ({ matrix, row, column })).filter(({ column }) => cells[column].runs.length > 0)))
  .map((place) => [addressOf(place), place]));

/** The same anomaly and strategy on each server. @param {string} group @param {string} anomaly @param {string} strategy */
function acrossServers(group, anomaly, strategy) {
  return data.servers.map((server) => places.get(`#${[server, group, anomaly, strategy].map(encodeURIComponent).join("/")}`)).filter(Boolean);
}

/** A link to the cell's page. @param {Place} place @param {string | false} caption */
function drawCell(place, caption) {
  const { matrix, row, column } = place;
  const cell = matrix.cells[row][column];
  const label = `${matrix.anomalies[row]} under ${matrix.strategies[column]} on ${matrix.server}: ${cell.kind}, ${cell.text}`;
  return html("a", { class: `cell ${cell.kind}${cell.unexpected ? " unexpected" : ""}`, href: addressOf(place), "aria-label": label },
    caption !== false && html("small", {}, caption), cell.text);
}

/** Servers that agree share a cell. @param {Place[]} same */
function drawVersions(same) {
  const outcomes = new Map();
  for (const place of same) {
    const { text } = place.matrix.cells[place.row][place.column];
    outcomes.set(text, [...(outcomes.get(text) ?? []), place]);
  }

  if (outcomes.size === 1 && same.length === data.servers.length) return drawCell(same[0], false);
  return html("div", { class: "versions" },
    [...outcomes.values()].map((agreeing) => drawCell(agreeing[0], agreeing.map((place) => place.matrix.server).join(", "))));
}

/** The standard meaning, or else the description of its first scenario. @param {string} anomaly @param {Object[]} matrices */
function meaningOf(anomaly, matrices) {
  const matrix = matrices.find((each) => each.anomalies.includes(anomaly));
  const runs = matrix.cells[matrix.anomalies.indexOf(anomaly)].flatMap((cell) => cell.runs);
  return ANOMALIES.get(anomaly) ?? data.runs[runs[0]].description;
}

/** One table for a group's matrices on all servers. @param {string} group */
function drawGroup(group) {
  const matrices = data.matrices.filter((matrix) => matrix.group === group);
  const anomalies = [...new Set(matrices.flatMap((matrix) => matrix.anomalies))];
  const strategies = [...new Set(matrices.flatMap((matrix) => matrix.strategies))];

  // Anomalies head the columns if there are several and their names are short.
  const wide = anomalies.length > 2 && anomalies.join("").length <= 60;
  const [across, down] = wide ? [anomalies, strategies] : [strategies, anomalies];

  const header = (scope, name, isAnomaly) => html("th", { scope, title: isAnomaly && meaningOf(name, matrices) }, name);
  const table = html("table", { class: "matrix" },
    html("thead", {}, html("tr", {}, html("td"), across.map((name) => header("col", name, wide)))),
    html("tbody", {}, down.map((y) => html("tr", {}, header("row", y, !wide),
      across.map((x) => html("td", {}, drawVersions(acrossServers(group, wide ? x : y, wide ? y : x))))))));
  table.addEventListener("keydown", moveByArrow);

  const known = anomalies.filter((name) => ANOMALIES.has(name));
  return [
    html("h2", {}, group || "Results"),
    scrollable(group || "Results", table),
    group === data.matrices[0].group && html("ul", { class: "legend" }, data.legend.map(([symbol, meaning]) => html("li", {}, html("b", {}, symbol), " ", meaning))),
    known.length > 0 && html("details", {}, html("summary", {}, "What these anomalies are"),
      known.map((name) => html("p", {}, html("b", {}, name), " ", ANOMALIES.get(name)))),
  ];
}

/** Moves the focus between cells. Alt with an arrow is left to the browser. @param {KeyboardEvent} event */
function moveByArrow(event) {
  const move = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] }[event.key];
  const cell = event.target.closest("td");
  if (!move || !cell || event.altKey) return;

  event.preventDefault();
  event.currentTarget.rows[cell.parentElement.rowIndex + move[0]]?.cells[cell.cellIndex + move[1]]?.querySelector("a")?.focus();
}

/** @param {string} line */
function drawAdvice(line) {
  return html("p", { class: line.startsWith("- ") ? "item" : "advice" }, line);
}

/** A fix with its diff, or the verdict on programs. @param {{heading: string, code: string, lines: string[]}} closing */
function drawClosing({ heading, code, lines }) {
  const drawLine = (line, index) => html((index > 1 && { "+": "ins", "-": "del" }[line[0]]) || "span", {}, line, "\n");
  return [html("h3", {}, heading), code !== "" && html("pre", { class: "diff" }, code.trimEnd().split("\n").map(drawLine)), lines.map(drawAdvice)];
}

/** The counts of a scenario that was explored or stressed, and what follows from them. @param {Object} survey */
function drawSurvey(survey) {
  return [
    html("h2", {}, survey.heading),
    survey.headline !== "" && drawAdvice(survey.headline),
    survey.table.length > 0 && plainTable(survey.heading, survey.table, "numbers"),
    survey.keyTimeline.length > 0 && drawTimeline(survey.sessions, survey.keyTimeline, []),
    survey.keyLines.map(drawAdvice),
    survey.insideTable.length > 0 && [html("h3", {}, survey.insideHeading), plainTable(survey.insideHeading, survey.insideTable, "numbers")],
    survey.advice.map(drawAdvice),
    survey.closings.map(drawClosing),
  ];
}

function drawOverview() {
  // The report of a race leads with what went wrong. Its one cell is the way to the whole run.
  const isShort = (survey) => survey.table.length === 0;
  fill(overview, {}, [
    data.surveys.filter(isShort).map(drawSurvey),
    [...new Set(data.matrices.map((matrix) => matrix.group))].map(drawGroup),
    several && html("h2", {}, data.disagreements.length > 0 ? "Where the servers differ" : "The verdicts agree wherever two servers both have one"),
    several && data.disagreements.length > 0 && plainTable("Where the servers differ", [["scenario", "strategy", "servers", "outcome"], ...data.disagreements]),
    data.surveys.filter((survey) => !isShort(survey)).map(drawSurvey),
    data.remarks.map((remark) => html("div", { class: "remark" }, html("h3", {}, remark.heading), html("pre", {}, remark.lines.join("\n")))),
  ]);
}

/** The page of a cell: links to its neighbours, then its runs, failures first. @param {Place} place */
function drawDetail(place) {
  const { matrix, row, column } = place;
  const [anomaly, strategy] = [matrix.anomalies[row], matrix.strategies[column]];

  const siblings = (label, others, caption) => html("nav", { class: "siblings", "aria-label": label },
    others.map((other) => fill(drawCell(other, caption(other)), { "aria-current": other === place && "page" }, [])));
  const strategies = matrix.strategies.map((name, other) => places.get(addressOf({ matrix, row, column: other }))).filter(Boolean);
  const runs = matrix.cells[row][column].runs.map((index) => data.runs[index]);

  detail.replaceChildren();
  fill(detail, {}, [
    html("a", { class: "back", href: "#" }, "← All results (Esc)"),
    html("h1", { tabindex: -1 }, `${anomaly} under ${strategy}`),
    ANOMALIES.has(anomaly) && html("p", {}, ANOMALIES.get(anomaly)),
    siblings("Other strategies", strategies, (other) => matrix.strategies[other.column]),
    several && siblings("Other servers", acrossServers(matrix.group, anomaly, strategy), (other) => other.matrix.server),
    runs.sort((a, b) => (b.verdict === "occurred") - (a.verdict === "occurred")).map(drawRun),
  ]);
}

/** The cell that gets the focus back on return to the overview. @type {Place | null | undefined} */
let lastPlace = null;

/** Shows the cell that the address names, or else the overview. */
function navigate() {
  const place = places.get(location.hash);
  overview.hidden = Boolean(place);
  detail.hidden = !place;

  if (place) {
    drawDetail(place);
    detail.querySelector("h1").focus({ preventScroll: true });
    scrollTo(0, 0);
  } else if (lastPlace) {
    [...overview.querySelectorAll("a.cell")].find((link) => link.hash === addressOf(lastPlace))?.focus();
  }
  lastPlace = place;
}

document.getElementById("tally").textContent = data.tally;
drawOverview();
navigate();

addEventListener("hashchange", navigate);
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !detail.hidden) location.hash = "";
});
