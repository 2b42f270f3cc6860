// The heading, and each policy's figures.

const FLAWLESS = {
  clean: "100.0%",
  "crash share": "0.00%",
  "unfinished share": "0.00%",
  crashed: "0",
  unfinished: "0",
  headway: "0",
  gap: "0",
  forced: "0",
  red: "0",
};

const isStacked = () => document.body.classList.contains("stacked");

/** Fold a table that is wider than its place, so that no policy's figures are cut off. The style sheet says how. */
function fitTable(table) {
  table.classList.remove("folded");
  table.classList.toggle("folded", table.offsetWidth > table.parentElement.clientWidth);
}

/** `more` has [heading, a function of a row's run] for each column that the page adds. */
function showFigures(table, [headings, rows], more = [], leftOut = ["scenario", "vehicles"]) {
  const columns = [...headings.keys()].filter((column) => !leftOut.includes(headings[column]));
  const figure = (row, column) =>
    cell(row[column], row[column] === (FLAWLESS[headings[column]] ?? row[column]) ? "" : "bad");
  const added = (run) => more.map(([, valueOf]) => cell(run ? valueOf(run) : "-"));
  const line = (row, index) =>
    element("tr", {}, ...columns.map((column) => figure(row, column)), ...added(runs[index]));
  // A heading may wrap, but not before its unit.
  const names = columns.map((column) => headings[column].replace(/ (s|ml|m\/s³)$/, "\u00a0$1"));
  names.push(...more.map(([heading]) => heading));
  table.style.setProperty("--figures", names.length);
  table.append(
    element("thead", {}, element("tr", {}, ...names.map((name) => element("th", {}, name)))),
    element("tbody", {}, ...rows.map(line)),
  );
}

function showSummary() {
  const { scenario, seed, episode, total } = data.heading;
  byId("scenario").textContent = scenario;
  byId("episode").textContent = `seed ${seed}, episode ${episode}: ${total} vehicles`;
  document.title = `${runs.map((run) => run.title).join(", ")} on ${scenario} · cav-env`;
  const held = [isNetwork ? "most held off the map" : "most waiting, all entries", (run) => run.queue.most];
  showFigures(byId("summary"), data.scores[0], [held]);
  showFigures(byId("comfort"), data.scores[1]);
  if (data.types) showFigures(byId("types"), data.types, [], ["scenario"]);
  else byId("types").remove();
  byId("notes").append(
    ...[`Figures are for the whole episode. ${data.notes[0]}`, ...data.notes.slice(1)].map((note) =>
      element("p", {}, `${note} `),
    ),
  );
}
