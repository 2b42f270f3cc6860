// The heading, and each policy's figures.

const FLAWLESS = {
  clean: "100.0%", "crash share": "0.00%", "unfinished share": "0.00%",
  crashed: "0", unfinished: "0", headway: "0", gap: "0", forced: "0",
};

function showSummary() {
  const { scenario, seed, episode, total } = data.heading;
  byId("scenario").textContent = scenario;
  byId("episode").textContent = `seed ${seed}, episode ${episode}: ${total} vehicles`;
  document.title = `${runs.map((run) => run.title).join(", ")} on ${scenario} · cav-env`;
  const [headings, rows] = data.scores;
  const columns = [...headings.keys()].filter((column) => !["scenario", "vehicles"].includes(headings[column]));
  const figure = (row, column) =>
    cell(row[column], row[column] === (FLAWLESS[headings[column]] ?? row[column]) ? "" : "bad");
  const line = (row, index) =>
    element("tr", {}, ...columns.map((column) => figure(row, column)), cell(runs[index]?.queue.most ?? "-"));
  // A heading may wrap, but not before its unit.
  const names = columns.map((column) => headings[column].replace(/ (s|ml)$/, "\u00a0$1"));
  names.push(isNetwork ? "most held off the map" : "most waiting, all entries");
  byId("summary").style.setProperty("--figures", names.length);
  byId("summary").append(
    element("thead", {}, element("tr", {}, ...names.map((name) => element("th", {}, name)))),
    element("tbody", {}, ...rows.map(line)),
  );
  byId("notes").append(
    ...[`Figures are for the whole episode. ${data.notes[0]}`, ...data.notes.slice(1)].map((note) =>
      element("p", {}, note),
    ),
  );
}
