// The tables, the selected vehicle's card, and the list of incidents.

const PAGE = 100; // rows shown at a time
const KINDS = { collision: "Collision", headway: "Headway breach", gap: "Gap breach", gridlock: "Gridlock" };
const FLAWLESS = { clean: "100.0%", crashed: "0", unfinished: "0", headway: "0", gap: "0" };

const fixed = (value, digits = 2) => (value === null ? "-" : value.toFixed(digits));
const cell = (text, className = "") => element("td", { className }, text);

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
  const names = [...columns.map((column) => headings[column]), "most waiting, all entries"];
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

function outcomeOf(vehicle) {
  const breaches = ["headway", "gap"].filter((kind) => vehicle[`${kind}_breach`]);
  const ending = vehicle.entered === null ? "never entered" : vehicle.outcome;
  return [...(ending === "exited" ? [] : [ending]), ...breaches].join(", ") || "clean";
}

/** Rows that come a page at a time, since an episode may have very many. `decorate` shows the state on a row. */
class PagedList {
  constructor(parent, button, makeRow, decorate) {
    Object.assign(this, { parent, button, makeRow, decorate });
    button.addEventListener("click", () => this.extend());
  }

  show(items) {
    [this.items, this.rows] = [items, []];
    this.parent.replaceChildren();
    this.extend();
  }

  extend() {
    const rows = this.items.slice(this.rows.length, this.rows.length + PAGE).map(this.makeRow);
    this.rows.push(...rows);
    this.parent.append(...rows);
    this.button.hidden = this.rows.length === this.items.length;
    this.refresh();
  }

  refresh() {
    this.rows.forEach((row, index) => this.decorate(row, this.items[index]));
  }
}

function showVehicles() {
  const heading = (text, className = "", more = {}) => element("th", { className, ...more }, text);
  const names = runs.map((run) => heading(run.title, "first text", { colSpan: 3 }));
  const each = runs.flatMap(() => [heading("cost", "first"), heading("delay"), heading("outcome", "text")]);
  const body = element("tbody");
  byId("vehicles").append(
    element(
      "thead",
      {},
      element("tr", {}, heading("", "", { colSpan: 3 }), ...names),
      element("tr", {}, heading("id"), heading("route", "text"), heading("due"), ...each),
    ),
    body,
  );
  const results = (vehicle) => {
    const outcome = outcomeOf(vehicle);
    return [
      cell(fixed(vehicle.cost), "first"),
      cell(fixed(vehicle.delay)),
      cell(outcome, outcome === "clean" ? "text" : "text bad"),
    ];
  };
  const row = ({ id, origin, destination, due }) =>
    element(
      "tr",
      { onclick: () => seekVehicle(id) },
      cell(id),
      cell(`${origin} → ${destination}`, "text"),
      cell(fixed(due, 1)),
      ...runs.flatMap((run) => results(run.vehicles[id])),
    );
  const list = new PagedList(body, byId("more-vehicles"), row, (line, { id }) =>
    line.classList.toggle("selected", id === state.vehicle),
  );
  const worst = runs[0].vehicles.map(({ id }) => Math.max(...runs.map((run) => run.vehicles[id].cost)));
  const inSpan = ({ id, due }) => runs.some((run) => run.vehicles[id].recorded) || (due >= START && due <= END);
  list.show(runs[0].vehicles.filter(inSpan).sort((one, other) => worst[other.id] - worst[one.id]));
  follow(["vehicle"], () => list.refresh());
}

function showSelection() {
  const chosen = runs[0].vehicles[state.vehicle];
  byId("journey").textContent = chosen ? `${chosen.origin} → ${chosen.destination}` : "";
  const card = (run) => {
    const vehicle = run.vehicles[state.vehicle];
    const result = ` ${outcomeOf(vehicle)}, cost ${fixed(vehicle.cost, 1)} s`;
    return element(
      "div",
      {},
      element("b", {}, run.title),
      result,
      element("p", { className: "hint" }, describe(vehicle, state.time)),
    );
  };
  const hint = element(
    "p",
    { className: "hint" },
    "Click a vehicle on the road or in a chart to follow it in every view.",
  );
  byId("selection").replaceChildren(...(chosen ? runs.map(card) : [hint]));
}

function incidentRow(incident) {
  const part = (className, ...children) => element("span", { className }, ...children);
  const top = part(
    "top",
    element("b", { className: "kind" }, KINDS[incident.kind]),
    element("b", {}, `${incident.time.toFixed(2)} s`),
    part("hint", incident.run.title),
  );
  const properties = { className: incident.kind, onclick: () => jumpTo(incident) };
  return element(
    "li",
    {},
    element("button", properties, top, part("place", incident.place), part("story", incident.story)),
  );
}

function showIncidents() {
  const [kind, whose] = [byId("kind"), byId("whose")];
  const counted = (name, some) => `${name} (${some.length})`;
  kind.append(new Option(counted("all kinds", incidents), ""));
  for (const [key, name] of Object.entries(KINDS)) {
    kind.append(
      new Option(
        counted(
          name.toLowerCase(),
          incidents.filter((incident) => incident.kind === key),
        ),
        key,
      ),
    );
  }
  whose.append(new Option("everyone", ""), new Option("selected vehicle", "vehicle"));
  if (runs.length > 1) whose.append(...runs.map((run, index) => new Option(counted(run.title, run.incidents), index)));
  const involves = (incident) => incident.vehicles.includes(state.vehicle);
  const list = new PagedList(
    byId("incidents"),
    byId("more-incidents"),
    incidentRow,
    ({ firstChild: button }, incident) => {
      button.classList.toggle("selected", involves(incident));
      button.setAttribute("aria-current", incident === state.incident);
    },
  );
  const belongs = (incident) =>
    whose.value === "vehicle" ? involves(incident) : !whose.value || incident.run === runs[whose.value];
  const filter = () => {
    list.show(incidents.filter((incident) => belongs(incident) && [incident.kind, ""].includes(kind.value)));
    const none = incidents.length ? "None of these." : "No collision, breach or gridlock.";
    if (!list.items.length) byId("incidents").append(element("li", { className: "hint" }, none));
  };
  kind.onchange = whose.onchange = filter;
  filter();
  follow(["vehicle", "incident"], () => (whose.value === "vehicle" && !state.incident ? filter() : list.refresh()));
}
