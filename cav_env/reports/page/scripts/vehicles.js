// The table of vehicles, and the selected vehicle's card.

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
  const names = runs.map((run) => heading(run.title, "first text", { colSpan: 3 + isShielded + isMixed, title: run.title }));
  const each = runs.flatMap(() => [
    heading("cost", "first"),
    heading("delay"),
    ...(isShielded ? [heading("corrected")] : []),
    ...(isMixed ? [heading("driver", "text")] : []),
    heading("outcome", "text"),
  ]);
  const named = data.names ? [heading("name", "text")] : [];
  const body = element("tbody");
  byId("vehicles").append(
    element(
      "thead",
      {},
      element("tr", {}, heading("", "", { colSpan: 3 + named.length }), ...names),
      element("tr", {}, heading("id"), ...named, heading("route", "text"), heading("due"), ...each),
    ),
    body,
  );
  const results = (vehicle) => {
    const outcome = outcomeOf(vehicle);
    return [
      cell(fixed(vehicle.cost), "first"),
      cell(fixed(vehicle.delay)),
      ...(isShielded ? [cell(fixed((vehicle.shielded?.length ?? 0) * data.stepLength, 1))] : []),
      ...(isMixed ? [cell(driverOf(vehicle), "text")] : []),
      cell(outcome, outcome === "clean" ? "text" : "text bad"),
    ];
  };
  const row = ({ id, name, origin, destination, due }) =>
    element(
      "tr",
      { onclick: () => seekVehicle(id) },
      cell(element("button", { ariaLabel: `Select vehicle ${id}` }, id)),
      ...named.map(() => cell(name, "text")),
      cell(`${origin} → ${destination}`, "text"),
      cell(fixed(due, 1)),
      ...runs.flatMap((run) => results(run.vehicles[id])),
    );
  const list = new PagedList(body, byId("more-vehicles"), row, (line, { id }) =>
    line.classList.toggle("selected", id === state.vehicle),
  );
  const worst = runs[0].vehicles.map(({ id }) => Math.max(...runs.map((run) => run.vehicles[id].cost)));
  list.show(runs[0].vehicles.filter(isInSpan).sort((one, other) => worst[other.id] - worst[one.id]));
  follow(["vehicle"], () => list.refresh());
}

function showSelection() {
  const chosen = runs[0].vehicles[state.vehicle];
  byId("journey").textContent = chosen ? journeyOf(chosen) : "";
  const hint = (...text) => element("p", { className: "hint" }, ...text);
  const card = (run) => {
    const [vehicle, other] = highlighted().map((id) => run.vehicles[id]);
    return element(
      "div",
      {},
      element("b", {}, run.title),
      ` ${isMixed ? `${driverOf(vehicle)}, ` : ""}${outcomeOf(vehicle)}, cost ${fixed(vehicle.cost, 1)} s`,
      hint(describe(vehicle, state.time)),
      other ? hint(element("span", { className: "partner" }, `Vehicle ${other.id}: `), describe(other, state.time)) : "",
    );
  };
  const prompt = hint("Click a vehicle on the road or in a chart to follow it in every view.");
  byId("selection").replaceChildren(...(chosen ? runs.map(card) : [prompt]));
}

function setUpVehicleField() {
  const [field, message] = [byId("vehicle"), byId("vehicle-message")];
  const say = (text) => {
    message.textContent = text;
    field.setAttribute("aria-invalid", Boolean(text));
  };
  const choose = () => {
    const text = field.value.trim();
    const numbered = /^\d+$/.test(text) ? runs[0].vehicles[Number(text)] : undefined;
    const vehicle = numbered ?? runs[0].vehicles[data.names?.indexOf(text)];
    if (vehicle) seekVehicle(vehicle.id);
    else select(null);
    field.value = vehicle?.id ?? text;
    if (text && !vehicle) say(`There is no vehicle ${text}. The ids run from 0 to ${runs[0].vehicles.length - 1}.`);
    else if (vehicle && !isInSpan(vehicle)) say(`Vehicle ${vehicle.id} is outside the period that this page shows.`);
    else say("");
  };
  const showState = () => {
    field.value = state.vehicle ?? "";
    say("");
  };
  if (data.names) Object.assign(field, { placeholder: "id or name", inputMode: "text", style: "width: 11em" });
  field.onchange = choose;
  byId("reset").addEventListener("click", showState);
  follow(["vehicle", "incident"], showState);
}
