// Builds the page, and wires its controls to the state.

const LEAST_WIDTH = { panel: 260, list: 395 }; // pixels, with their margins and a scroll bar
const LONG_MAP = 1.8; // times as wide as high; such maps go one above another

/** A menu of [value, label] pairs that stays in step with a part of the state. */
function setUpChoice(key, options, alsoChanged = () => ({})) {
  const menu = byId(key);
  menu.append(...options.map(([value, label]) => new Option(label, value)));
  menu.onchange = () => update({ [key]: Number(menu.value), ...alsoChanged(Number(menu.value)) });
  follow([key], () => (menu.value = state[key]));
}

/** A network has many, so the busiest come first. Some differ only in their lanes. */
function routeOptions() {
  const routes = Object.entries(paths);
  if (isNetwork) routes.sort(([, one], [, other]) => other.vehicles - one.vehicles);
  const count = ({ vehicles }) => (isNetwork ? ` (${vehicles} vehicle${vehicles === 1 ? "" : "s"})` : "");
  return routes.map(([index, path]) => [index, `${path.origin} → ${path.destination}${count(path)}`]);
}

/** The page has the words for both kinds of road. */
function fitTheRoad() {
  for (const node of document.querySelectorAll(isNetwork ? ".corridor-only" : ".network-only")) node.remove();
  byId("occupancy").parentElement.hidden = !junctions.length;
  if (!isNetwork) return;
  byId("maps").classList.add("network");
  byId("maps").classList.toggle("long", data.map.width > LONG_MAP * data.map.height);
  byId("maps").style.setProperty("--shape", data.map.width / data.map.height);
}

function setUpChoices() {
  setUpChoice(
    "span",
    SPANS.map((span) => [span, span === END - START ? "everything" : `${span} s`]),
  );
  setUpChoice("route", routeOptions(), () => ({ incident: null }));
  setUpChoice(
    "junction",
    junctions.map(({ name }, index) => [index, name]),
    (index) => ({ centre: junctions[index].place, ...(isNetwork && { zoom: INCIDENT_ZOOM }) }),
  );
  byId("junction-choice").hidden = junctions.length <= JUNCTIONS_IN_A_CHART;
  byId("reset").onclick = () => update(firstView());
}

function showLegends() {
  byId("speeds").style.background = `linear-gradient(to right, ${colours.speeds})`;
  byId("top-speed").textContent = `${data.topSpeed} m/s`;
  if (data.map.tickSpacing) byId("ticks").textContent = `marks every ${data.map.tickSpacing} m`;
  for (const legend of document.querySelectorAll(".lights")) {
    legend.hidden = !runs.some((run) => run.lights.length);
    ["green", "yellow", "red"].forEach((name, light) => {
      const strip = element("i", { className: "strip", style: `background: ${colours.lights[light]}` });
      legend.append(element("span", {}, strip, ` ${name}`));
    });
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
  update({ width: [clientWidth, innerWidth, devicePixelRatio].join() });
}

function setUpPictures() {
  const maps = runs.map((run) => new MapView(run));
  const zooms = [ZOOM_STEP, 1 / ZOOM_STEP].map((factor) => () => maps[0].zoomBy(factor));
  [byId("zoom-in").onclick, byId("zoom-out").onclick] = zooms;
  setUpKeys(...zooms);
  const charts = runs.flatMap((run) => [
    new TimeSpaceChart(run),
    new ProfileChart(run, "speed"),
    new ProfileChart(run, "acceleration"),
    ...(junctions.length ? [new (isNetwork ? JunctionChart : CellChart)(run)] : []),
    new QueueChart(run),
  ]);
  follow(["width", "time", "vehicle", "incident", "centre", "zoom"], () => maps.forEach((map) => map.draw()));
  follow(["width", "from", "span", "vehicle", "incident", "route", "junction"], () =>
    charts.forEach((chart) => chart.draw()),
  );
  follow(["time"], () => charts.forEach((chart) => chart.moveCursor()));
  follow(["width"], drawMarks);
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
follow(["time", "vehicle", "incident"], showSelection); // before the list, whose room depends on it
showIncidents();
setUpVehicleField();
setUpTime();
setUpChoices();
showLegends();
setUpPictures();
layOut();
setUpAddress();
document.body.dataset.ready = "true";
