// Builds the page, and wires its controls to the state.

const LEAST_WIDTH = { panel: 260, list: 395 }; // pixels, with their margins and a scroll bar
const hasOccupancy = !isNetwork || junctions.some(({ lanes }) => lanes.length);
const LONG_MAP = 1.8; // times as wide as high; such maps go one above another

/** Fill a menu with [value, label] pairs. It shows `current()`, which depends on the parts of the state in `keys`. */
function setUpMenu(id, options, keys, current, choose) {
  const menu = byId(id);
  menu.append(...options.map(([value, label]) => new Option(label, value)));
  menu.onchange = () => choose(menu.value);
  follow(keys, () => (menu.value = current()));
}

/** Each type has its own path on the same lanes. This maps those lanes to the busiest path, and to all their vehicles. */
const menuRoutes = new Map();
for (const [index, path] of Object.entries(paths)) {
  const known = menuRoutes.get(String(path.curves)) ?? { index, vehicles: 0 };
  const busiest = path.vehicles > paths[known.index].vehicles ? index : known.index;
  menuRoutes.set(String(path.curves), { index: busiest, vehicles: known.vehicles + path.vehicles });
}

/** A network has many, so the busiest come first. Some differ only in their lanes. */
function routeOptions() {
  const routes = [...menuRoutes.values()].map(({ index, vehicles }) => [index, { ...paths[index], vehicles }]);
  if (isNetwork) routes.sort(([, one], [, other]) => other.vehicles - one.vehicles);
  const count = ({ vehicles }) => (isNetwork ? ` (${counted(vehicles, "vehicle")})` : "");
  return routes.map(([index, path]) => [index, `${path.origin} → ${path.destination}${count(path)}`]);
}

/** The page has the words for both kinds of road. */
function fitTheRoad() {
  for (const node of document.querySelectorAll(isNetwork ? ".corridor-only" : ".network-only")) node.remove();
  byId("occupancy").parentElement.hidden = !hasOccupancy;
  if (!isNetwork) return;
  byId("maps").classList.add("network");
  byId("maps").classList.toggle("long", data.map.width > LONG_MAP * data.map.height);
  byId("maps").style.setProperty("--shape", data.map.width / data.map.height);
}

function setUpSpanMenu() {
  const options = SPANS.map((span) => [span, span === WHOLE ? "everything" : `${span} s`]);
  const isTheTrip = () => state.vehicle !== null && state.span === frameOf(state.vehicle).span;
  const current = () => (SPANS.includes(state.span) ? state.span : isTheTrip() ? "trip" : "other");
  const choose = (value) => {
    if (value !== "trip") return update({ span: Number(value) });
    update({ ...frameOf(state.vehicle), time: clamp(state.time, ...tripOf(state.vehicle)) });
  };
  setUpMenu("span", [...options, ["trip", "its trip"], ["other", ""]], ["span", "vehicle"], current, choose);
  const [trip, other] = [...byId("span").options].slice(-2);
  // A trip's span outlasts its selection, and then needs an entry of its own.
  other.hidden = other.disabled = true;
  follow(["span", "vehicle"], () => {
    trip.hidden = trip.disabled = state.vehicle === null;
    other.text = `${Math.round(state.span)} s`;
  });
}

/** A menu says nothing when its present entry is chosen, so it names a junction only while the map is there. */
function setUpJunctionMenu() {
  const options = [["", "go to…"], ...worstJunctions.map((index) => [index, junctions[index].name])];
  const isThere = () => !state.following && String(state.centre) === String(junctions[state.junction].place);
  const current = () => (isThere() && state.zoom >= CLOSE_ZOOM ? state.junction : "");
  setUpMenu("junction", options, ["junction", "centre", "zoom", "following"], current, (value) =>
    goToJunction(Number(value)),
  );
  byId("junction").options[0].disabled = true;
}

function setUpChoices() {
  setUpSpanMenu();
  setUpJunctionMenu();
  setUpMenu(
    "route",
    routeOptions(),
    ["route"],
    () => menuRoutes.get(String(paths[state.route].curves)).index,
    (value) => update({ route: Number(value), incident: null }),
  );
  byId("reset").onclick = () => update(firstView);
}

function showLegends() {
  byId("speeds").style.background = `linear-gradient(to right, ${colours.speeds})`;
  byId("top-speed").textContent = `${+data.topSpeed.toFixed(1)} m/s`;
  byId("delays").append(...colours.delays.map((colour) => element("i", { style: `background: ${colour}` })));
  byId("most-delay").textContent = seconds(mostDelay);
  if (data.map.tickSpacing) byId("ticks").textContent = `marks every ${data.map.tickSpacing} m`;
  for (const legend of document.querySelectorAll(".lights")) {
    legend.hidden = !hasLights;
    // The corridor's lights serve whole approaches, so only a route can be said to give way.
    const givingWay = isNetwork || legend.matches(".of-a-route") ? [["green, but give way", colours.give_way]] : [];
    for (const [name, colour] of [
      ...givingWay,
      ...["green", "yellow", "red"].map((each, light) => [each, colours.lights[light]]),
    ]) {
      legend.append(
        element("span", {}, element("i", { className: "strip", style: `background: ${colour}` }), ` ${name}`),
      );
    }
  }
  if (!isMixed) for (const node of document.querySelectorAll(".mixed-only")) node.remove();
  for (const legend of document.querySelectorAll(".corrections")) legend.hidden = !isShielded;
  byId("outages").hidden = !losesMessages;
}

/** Comparing comes first: the list goes above the pictures before up to four policies stop being side by side. */
function layOut() {
  const { clientWidth } = document.body;
  const needed = clamp(runs.length, 1.5, 4) * LEAST_WIDTH.panel + LEAST_WIDTH.list;
  document.body.classList.toggle("stacked", innerWidth < needed);
  document.body.style.setProperty("--bar", `${document.querySelector("nav").offsetHeight}px`);
  update({ size: [clientWidth, innerWidth, innerHeight, devicePixelRatio].join() });
}

function setUpPictures() {
  const maps = runs.map((run) => new MapView(run));
  const zooms = [ZOOM_STEP, 1 / ZOOM_STEP].map((factor) => () => maps[0].zoomBy(factor));
  [byId("zoom-in").onclick, byId("zoom-out").onclick] = zooms;
  setUpKeys(...zooms);
  byId("follow").onclick = () => update(state.following ? maps[0].standingStill : { following: true });
  follow(["vehicle", "following"], () => {
    Object.assign(byId("follow"), { disabled: state.vehicle === null, ariaPressed: state.following });
  });
  const charts = runs.flatMap((run) => [
    new TimeSpaceChart(run),
    new ProfileChart(run, "speed"),
    new ProfileChart(run, "acceleration"),
    ...(hasOccupancy ? [new (isNetwork ? JunctionChart : CellChart)(run)] : []),
  ]);
  const queues = runs.map((run) => new QueueChart(run));
  follow(["size"], () => {
    document.querySelectorAll("#summary, #comfort, #types, #vehicles").forEach(fitTable);
    panels.forEach((panel) => panel.measure());
  });
  const redraw = (some, keys) => follow(["size", "vehicle", ...keys], () => some.forEach((panel) => panel.refresh()));
  redraw(maps, ["time", "incident", "centre", "zoom", "following"]);
  redraw(charts, ["from", "span", "incident", "route", "junction"]);
  redraw(queues, []);
  follow(["time"], () => [...charts, ...queues].forEach((chart) => chart.moveCursor()));
  follow(["size", "vehicle"], drawMarks);
  follow(Object.keys(state), showTip);
  addEventListener("scroll", showTip);
  addEventListener("resize", layOut);
  // Later, since an observer may not resize what it observes.
  new ResizeObserver(() => requestAnimationFrame(layOut)).observe(document.body);
}

for (const name of ["ink", "faint", "breach", "collision", "marked", "partner", "shield", "outage"]) {
  document.documentElement.style.setProperty(`--${name}`, colours[name]);
}
fitTheRoad();
showSummary();
showVehicles();
showJunctions();
follow(["time", "vehicle", "incident"], showSelection);
showIncidents();
setUpSearch();
setUpTime();
setUpChoices();
showLegends();
layOut();
setUpPictures();
setUpAddress();
document.body.dataset.ready = "true";
