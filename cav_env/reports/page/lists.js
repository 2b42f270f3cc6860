// The tables, the selected vehicle's card, and the list of incidents.

const PAGE = 100; // rows shown at a time
const KINDS = { collision: "Collision", headway: "Headway breach", gap: "Gap breach", gridlock: "Gridlock" };

const fixed = (value, digits = 2) => (value === null ? "–" : value.toFixed(digits));
const cell = (text, className = "") => element("td", { className }, text);

/** A share is never rounded up to the whole. */
const percent = (share) => `${(share < 1 ? Math.min(100 * share, 99.9) : 100).toFixed(1)}%`;

function showSummary() {
  const [{ scenario, seed, episode, total }] = data.summaries;
  byId("scenario").textContent = scenario;
  byId("episode").textContent = `seed ${seed}, episode ${episode}: the same ${total} arrivals for each policy`;
  document.title = `${runs.map((run) => run.title).join(", ")} on ${scenario} · cav-env`;
  const figure = (key, digits) => (row) => cell(fixed(row[key], digits));
  const count = (key) => (row) => cell(row[key], row[key] ? "bad" : "");
  const rows = data.summaries.map((summary, index) => ({ ...summary, title: runs[index].title }));
  const yardstick = rows[0].shielded_full_throttle;
  if (yardstick && !rows.some((row) => row.policy === "full-throttle")) {
    rows.push({ ...yardstick, title: "full-throttle (shield), for comparison" });
  }
  const columns = {
    policy: (row) => cell(row.title),
    clean: (row) => cell(percent(row.clean_share), row.clean_share < 1 ? "bad" : ""),
    "cost s": figure("mean_cost"),
    "delay s": figure("mean_delay"),
    "travel s": figure("mean_travel_time"),
    "fuel ml": figure("mean_fuel_ml", 1),
    crashed: count("crashed"),
    unfinished: count("unfinished"),
    headway: count("headway_breaches"),
    gap: count("gap_breaches"),
    "longest queue outside": (_, index) => cell(runs[index]?.queue.most ?? "–"),
  };
  if (yardstick) {
    columns["steps shielded"] = (row) => cell(percent(row.shield_share ?? 0));
  }
  const line = (row, index) => element("tr", {}, ...Object.values(columns).map((make) => make(row, index)));
  byId("summary").append(
    element("thead", {}, element("tr", {}, ...Object.keys(columns).map((name) => element("th", {}, name)))),
    element("tbody", {}, ...rows.map(line)),
  );
  byId("notes").textContent = [
    "Figures are for the whole episode. Delay and travel time are means over the vehicles that left; headway and gap count those with a breach.",
    data.summaries.some((row) => row.rules !== "standard") ? "Human drivers have their own accelerations, and no headway or speed envelope." : "",
  ].join(" ");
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
    element("thead", {}, element("tr", {}, heading("", "", { colSpan: 3 }), ...names),
      element("tr", {}, heading("id"), heading("route", "text"), heading("due"), ...each)),
    body,
  );
  const results = (vehicle) => {
    const outcome = outcomeOf(vehicle);
    return [cell(fixed(vehicle.cost), "first"), cell(fixed(vehicle.delay)), cell(outcome, outcome === "clean" ? "text" : "text bad")];
  };
  const row = ({ id, origin, destination, due }) =>
    element("tr", { onclick: () => seekVehicle(id) }, cell(id), cell(`${origin} → ${destination}`, "text"),
      cell(fixed(due, 1)), ...runs.flatMap((run) => results(run.vehicles[id])));
  const list = new PagedList(body, byId("more-vehicles"), row, (line, { id }) =>
    line.classList.toggle("selected", id === state.vehicle));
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
    return element("div", {}, element("b", {}, run.title), result, element("p", { className: "hint" }, describe(vehicle, state.time)));
  };
  const hint = element("p", { className: "hint" }, "Click a vehicle on the road or in a chart to follow it in every view.");
  byId("selection").replaceChildren(...(chosen ? runs.map(card) : [hint]));
}

function incidentRow(incident) {
  const part = (className, ...children) => element("span", { className }, ...children);
  const top = part("top", element("b", { className: "kind" }, KINDS[incident.kind]),
    element("b", {}, `${incident.time.toFixed(2)} s`), part("hint", incident.run.title));
  const properties = { className: incident.kind, onclick: () => jumpTo(incident) };
  return element("li", {}, element("button", properties, top, part("place", incident.place), part("story", incident.story)));
}

function showIncidents() {
  const [kind, whose] = [byId("kind"), byId("whose")];
  const counted = (name, some) => `${name} (${some.length})`;
  kind.append(new Option(counted("all kinds", incidents), ""));
  for (const [key, name] of Object.entries(KINDS)) {
    kind.append(new Option(counted(name.toLowerCase(), incidents.filter((incident) => incident.kind === key)), key));
  }
  whose.append(new Option("everyone", ""), new Option("selected vehicle", "vehicle"));
  if (runs.length > 1) whose.append(...runs.map((run, index) => new Option(counted(run.title, run.incidents), index)));
  const involves = (incident) => incident.vehicles.includes(state.vehicle);
  const list = new PagedList(byId("incidents"), byId("more-incidents"), incidentRow, ({ firstChild: button }, incident) => {
    button.classList.toggle("selected", involves(incident));
    button.setAttribute("aria-current", incident === state.incident);
  });
  const belongs = (incident) => (whose.value === "vehicle" ? involves(incident) : !whose.value || incident.run === runs[whose.value]);
  const filter = () => {
    list.show(incidents.filter((incident) => belongs(incident) && [incident.kind, ""].includes(kind.value)));
    const none = incidents.length ? "None of these." : "No collision, breach or gridlock.";
    if (!list.items.length) byId("incidents").append(element("li", { className: "hint" }, none));
  };
  kind.onchange = whose.onchange = filter;
  filter();
  follow(["vehicle", "incident"], () => (whose.value === "vehicle" && !state.incident ? filter() : list.refresh()));
}
