// One run: its timeline, its graph and what follows from them.

/** A row for each moment and a column for each session. @param {string[]} sessions @param {Object[]} timeline @param {Edge[]} cycle */
function drawTimeline(sessions, timeline, cycle) {
  const inCycle = new Set(cycle.flatMap((edge) => [edge.fromStep, edge.toStep]));

  // Why each session stands still: "waiting", "interrupted", or false if it does not.
  const held = sessions.map(() => false);

  const rows = timeline.map((moment) => {
    const heldNext = (moment.blocks && "waiting") || (moment.pauses && "interrupted");
    const lanes = sessions.map((session, lane) => {
      if (lane !== moment.lane) return html("td", held[lane] ? { class: held[lane], "aria-label": `${session} is ${held[lane]}` } : {});
      return html("td", { class: heldNext || held[lane] },
        html("div", { class: moment.retried ? "moment retried" : "moment" }, moment.lines.map(([tone, text]) => html("div", { class: tone }, text))));
    });
    held[moment.lane] = heldNext;

    const marked = inCycle.has(moment.step) && !moment.retried;
    return html("tr", { class: marked && "in-cycle" }, html("th", { scope: "row" }, `${marked ? "•" : ""}${moment.step}`), lanes);
  });

  // The legend explains only the marks that this run has.
  const keys = [
    timeline.some((moment) => moment.lines.some(([tone]) => tone === "added")) && "+ sent by the strategy or the runner",
    timeline.some((moment) => moment.blocks) && "hatched: the session waits",
    timeline.some((moment) => moment.pauses) && "dotted: the step stands still half-way, and others get in",
    timeline.some((moment) => moment.retried) && "dashed: a try that fails, and is rolled back",
    inCycle.size > 0 && "• a step of the cycle",
  ].filter(Boolean);

  return [
    scrollable("Timeline", html("table", { class: "timeline", style: `min-width: ${sessions.length * 150}px` },
      html("thead", {}, html("tr", {}, html("td"), sessions.map((name) => html("th", { scope: "col" }, name)))),
      html("tbody", {}, rows))),
    html("ul", { class: "legend" }, keys.map((key) => html("li", {}, key))),
  ];
}

/** The simplest order with one cause of aborts. @param {string[]} sessions @param {Object} example */
function drawAbortExample(sessions, example) {
  return [
    html("h3", {}, example.heading),
    html("div", { class: "run abort" },
      html("div", {}, drawTimeline(sessions, example.timeline, [])),
      html("ul", { class: "conclusions" }, example.explanation.map((line) => html("li", {}, line)))),
  ];
}

/** @param {Object} run */
function drawRun(run) {
  const mark = { prevented: "✓ ", occurred: "✗ ", unproven: "? " }[run.verdict] ?? "";

  return html("section", {},
    html("h2", {}, run.title),
    run.description !== "" && html("p", { class: "faint" }, run.description),
    html("p", {}, html("span", { class: `verdict ${run.verdict}` }, mark + run.summary)),
    run.findings.map((line) => html("p", {}, line)),
    run.fuzz !== "" && html("p", {}, run.fuzz),
    run.yaml !== "" && html("pre", {}, run.yaml),
    run.differences.length > 0 && html("div", { class: "remark" },
      html("h3", {}, "Expected against actual"),
      plainTable("Expected against actual", [["", "expected", "actual"], ...run.differences])),
    run.caption !== "" && run.timeline.length > 0 && html("p", {}, run.caption),
    html("div", { class: "run" },
      run.timeline.length > 0 && html("div", {}, drawTimeline(run.sessions, run.timeline, run.cycle)),
      html("div", {},
        run.edges.length > 0 && drawGraph(run.edges, run.cycle),
        html("ul", { class: "conclusions" }, run.conclusions.map((line) => html("li", {}, line))),
        run.cycle.length > 0 && html("p", { class: "faint" }, "rw: missed a write. wr: saw a write. ww: wrote over a write."),
        run.final.map((table) => [html("h3", {}, `${table.name} (${table.columns.join(", ")}) at the end`), html("pre", {}, table.rows)]))),
    run.abortExamples.map((example) => drawAbortExample(run.sessions, example)));
}
