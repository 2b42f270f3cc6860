// The table of vehicles.

const fixed = (value, digits = 2) => (value === null ? "-" : value.toFixed(digits));
const isInSpan = ({ id, due }) => runs.some((run) => run.vehicles[id].recorded) || (due >= START && due <= END);

function outcomeOf(vehicle) {
  const breaches = ["headway", "gap"].filter((kind) => vehicle[`${kind}_breach`]);
  if (vehicle.forced_braking) breaches.push("forced braking");
  if (vehicle.red_light) breaches.push("red light");
  const ending = vehicle.entered === null ? "never entered" : vehicle.outcome;
  return [...(ending === "exited" ? [] : [ending]), ...breaches].join(", ") || "clean";
}

const driverOf = ({ automated }) => (automated ? "automated" : "human");

function showVehicles() {
  const heading = (text, className = "", more = {}) => element("th", { className, ...more }, text);
  const names = runs.map((run) => heading(run.title, "first text", { colSpan: 3 + isShielded + isMixed }));
  const each = runs.flatMap((_, index) => {
    const result = index ? "result again" : "result";
    return [
      heading("cost", `${result} first`),
      heading("delay", result),
      ...(isShielded ? [heading("corrected", result)] : []),
      ...(isMixed ? [heading("driver", `${result} text`)] : []),
      heading("outcome", `${result} text outcome`),
    ];
  });
  const named = data.names ? [heading(goesByNames ? "id" : "name", "text")] : [];
  const body = element("tbody");
  byId("vehicles").append(
    element(
      "thead",
      {},
      element("tr", {}, heading("", "", { colSpan: 3 + named.length }), ...names),
      element(
        "tr",
        {},
        heading(goesByNames ? "name" : "id"),
        ...named,
        heading("route", "text"),
        heading("due"),
        ...each,
      ),
    ),
    body,
  );
  const results = (run, id) => {
    const vehicle = run.vehicles[id];
    const [outcome, cost] = [outcomeOf(vehicle), cell(fixed(vehicle.cost), "result first")];
    cost.dataset.heading = run.title;
    return [
      cost,
      cell(fixed(vehicle.delay), "result"),
      ...(isShielded ? [cell(fixed((vehicle.shielded?.length ?? 0) * data.stepLength, 1), "result")] : []),
      ...(isMixed ? [cell(driverOf(vehicle), "result text")] : []),
      cell(outcome, `result text outcome${outcome === "clean" ? "" : " bad"}`),
    ];
  };
  const choose = (id) => {
    seekVehicle(id);
    if (isStacked()) bringIntoSight(runs[0]);
  };
  const row = ({ id, label, name, origin, destination, due }) =>
    element(
      "tr",
      { onclick: () => choose(id) },
      cell(element("button", { ariaLabel: `Select vehicle ${label}` }, label)),
      ...named.map(() => cell(goesByNames ? id : name, "text")),
      cell(`${origin} → ${destination}`, "text"),
      cell(fixed(due, 1)),
      ...runs.flatMap((run) => results(run, id)),
    );
  byId("vehicles").style.setProperty("--figures", 1 + isShielded + isMixed);
  byId("more-vehicles").addEventListener("click", () => requestAnimationFrame(() => fitTable(byId("vehicles"))));
  const list = new PagedList(body, byId("more-vehicles"), row, (line, { id }) =>
    line.classList.toggle("selected", id === state.vehicle),
  );
  const worst = runs[0].vehicles.map(({ id }) => Math.max(...runs.map((run) => run.vehicles[id].cost)));
  list.show(runs[0].vehicles.filter(isInSpan).sort((one, other) => worst[other.id] - worst[one.id]));
  follow(["vehicle"], () => list.refresh());
}
