// One run: its timeline, its graph and what follows from them.

/** A row for each moment and a column for each session. @param {Object} run */
function drawTimeline(run) {
  const inCycle = new Set(run.cycle.flatMap((edge) => [edge.fromStep, edge.toStep]));
  const waiting = run.sessions.map(() => false);

  const rows = run.timeline.map((moment) => {
    const lanes = run.sessions.map((session, lane) => {
      if (lane !== moment.lane) return html("td", waiting[lane] ? { class: "waiting", "aria-label": `${session} is waiting` } : {});
      return html("td", { class: (waiting[lane] || moment.blocks) && "waiting" },
        html("div", { class: "moment" }, moment.lines.map(([tone, text]) => html("div", { class: tone }, text))));
    });
    waiting[moment.lane] = moment.blocks;

    const marked = inCycle.has(moment.step);
    return html("tr", { class: marked && "in-cycle" }, html("th", { scope: "row" }, `${marked ? "•" : ""}${moment.step}`), lanes);
  });

  // The legend explains only the marks that this run has.
  const keys = [
    run.timeline.some((moment) => moment.lines.some(([tone]) => tone === "added")) && "+ sent by the strategy or the runner",
    run.timeline.some((moment) => moment.blocks) && "hatched: the session waits",
    inCycle.size > 0 && "• a step of the cycle",
  ].filter(Boolean);

  return [
    scrollable("Timeline", html("table", { class: "timeline", style: `min-width: ${run.sessions.length * 150}px` },
      html("thead", {}, html("tr", {}, html("td"), run.sessions.map((name) => html("th", { scope: "col" }, name)))),
      html("tbody", {}, rows))),
    html("ul", { class: "legend" }, keys.map((key) => html("li", {}, key))),
  ];
}

/** @param {Object} run */
function drawRun(run) {
  const mark = { prevented: "✓ ", occurred: "✗ " }[run.verdict] ?? "";
  const shown = run.verdict === "occurred" ? "The simplest order that fails:" : "One of the orders:";

  return html("section", {},
    html("h2", {}, run.title),
    run.description !== "" && html("p", { class: "faint" }, run.description),
    html("p", {}, html("span", { class: `verdict ${run.verdict}` }, mark + run.summary)),
    run.fuzz !== "" && html("p", {}, run.fuzz),
    run.yaml !== "" && html("pre", {}, run.yaml),
    run.differences.length > 0 && html("div", { class: "remark" },
      html("h3", {}, "Expected against actual"),
      plainTable("Expected against actual", [["", "expected", "actual"], ...run.differences])),
    run.explored && run.timeline.length > 0 && html("p", {}, shown),
    html("div", { class: "run" },
      run.timeline.length > 0 && html("div", {}, drawTimeline(run)),
      html("div", {},
        run.edges.length > 0 && drawGraph(run.edges, run.cycle),
        html("ul", { class: "conclusions" }, run.conclusions.map((line) => html("li", {}, line))),
        run.cycle.length > 0 && html("p", { class: "faint" }, "rw: missed a write. wr: saw a write. ww: wrote over a write."),
        run.final.map((table) => [html("h3", {}, `${table.name} (${table.columns.join(", ")}) at the end`), html("pre", {}, table.rows)]))));
}
