// Each policy's junctions, from the worst, and the approaches of the chosen one.

const ROWS_IN_SIGHT = 4.5; // Half a row shows that a list goes on.

function detailsOf({ vehicles, mean_delay: mean, longest_queue: queue, incidents: count }) {
  const each = vehicles ? [`${seconds(mean, 1)} each`, `queue ${queue}`] : [];
  return [counted(vehicles, "vehicle"), ...each, ...(count ? [counted(count, "incident")] : [])].join(", ");
}

/** `approaches` are the rows that have the part of the delay which was off the map. */
function delayLines(name, row, approaches) {
  const offTheMap = approaches.reduce((sum, each) => sum + each.off_map_delay, 0);
  const outside = offTheMap >= 1 ? `, ${seconds(offTheMap)} ${isNetwork ? "off the map" : "outside"}` : "";
  return [
    element(
      "span",
      { className: "top" },
      element("span", { title: name }, name),
      element("b", {}, seconds(row.total_delay)),
    ),
    element("span", { className: "details" }, detailsOf(row) + outside),
  ];
}

function showRanking(run, mostApproaches) {
  const approachesOf = ({ junction }) => run.approaches.filter((row) => row.junction === junction);
  const [ranking, approaches] = ["ranking", "approaches"].map((className) => element("ol", { className }));
  const [more, title] = [element("button", { className: "more" }, "Show more"), element("p", { className: "hint" })];
  // Their heights are fixed, so that choosing a junction moves nothing below them.
  const pane = (rows, ...contents) =>
    element("div", { className: "pane", style: `--rows: ${Math.min(rows, ROWS_IN_SIGHT)}` }, ...contents);
  const panes = [pane(junctions.length, ranking, more), element("div", {}, title, pane(mostApproaches, approaches))];
  addFigure("junctions", run, element("div", { className: "lists" }, ...panes)).textContent =
    `${seconds(run.junctions.reduce((sum, row) => sum + row.total_delay, 0))} lost in all`;

  const line = (row) => {
    const onclick = () => {
      goToJunction(row.index);
      bringIntoSight(run);
    };
    const lines = delayLines(isNetwork ? row.junction : `junction ${row.junction}`, row, approachesOf(row));
    return element(
      "li",
      {},
      element("button", { onclick, style: `border-left-color: ${delayColour(row.total_delay)}` }, ...lines),
    );
  };
  const decorate = ({ firstChild: button }, row) => button.setAttribute("aria-current", row.index === state.junction);
  const list = new PagedList(ranking, more, line, decorate);
  list.show(run.junctions);
  const showChosen = () => {
    const { name } = junctions[state.junction];
    list.refresh();
    title.textContent = title.title = `Approaches to junction ${name}`;
    const rows = approachesOf({ junction: name });
    approaches.replaceChildren(...rows.map((row) => element("li", {}, ...delayLines(row.approach, row, [row]))));
  };
  let isOpening = true; // The ranking opens on its own worst junction.
  follow(["junction"], () => {
    showChosen();
    const rank = run.junctions.findIndex((row) => row.index === state.junction);
    if (rank >= 0 && !isOpening) reveal(list.extendTo(rank), panes[0]);
    isOpening = false;
  });
}

function showJunctions() {
  const counts = new Map();
  for (const { junction } of runs[0].approaches) counts.set(junction, (counts.get(junction) ?? 0) + 1);
  for (const run of runs) showRanking(run, Math.max(...counts.values()));
}
