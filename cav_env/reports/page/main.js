// Builds the page, and wires its controls to the state.

const LEAST_WIDTH = { panel: 260, list: 395 }; // pixels, with their margins and a scroll bar

/** A menu of [value, label] pairs that stays in step with a part of the state. */
function setUpChoice(key, options, alsoChanged = () => ({})) {
  const menu = byId(key);
  menu.append(...options.map(([value, label]) => new Option(label, value)));
  menu.onchange = () => update({ [key]: Number(menu.value), ...alsoChanged(Number(menu.value)) });
  follow([key], () => (menu.value = state[key]));
}

function setUpChoices() {
  const { junctions, height } = data.map;
  setUpChoice(
    "span",
    SPANS.map((span) => [span, span === END - START ? "everything" : `${span} s`]),
  );
  const routes = Object.entries(paths).map(([index, path]) => [index, `${path.origin} → ${path.destination}`]);
  setUpChoice("route", routes, () => ({ incident: null }));
  setUpChoice(
    "junction",
    junctions.map((_, index) => [index, index + 1]),
    (index) => ({ centre: [junctions[index], height / 2] }),
  );
  byId("junction-choice").hidden = junctions.length <= JUNCTIONS_IN_A_CHART;
  byId("reset").onclick = () => update(firstView());
}

function showLegends() {
  byId("speeds").style.background = `linear-gradient(to right, ${colours.speeds})`;
  byId("top-speed").textContent = `${limits.max_speed} m/s`;
  byId("ticks").textContent = `marks every ${data.map.tickSpacing} m`;
  for (const legend of document.querySelectorAll(".lights")) {
    legend.hidden = !runs.some((run) => run.lights.length);
    ["green", "yellow", "red"].forEach((name, light) => {
      const strip = element("i", { className: "strip", style: `background: ${colours.lights[light]}` });
      legend.append(element("span", {}, strip, ` ${name}`));
    });
  }
  for (const legend of document.querySelectorAll(".corrections")) legend.hidden = !isShielded;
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
    new OccupancyChart(run),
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

for (const name of ["ink", "faint", "breach", "collision", "marked", "partner", "shield"]) {
  document.documentElement.style.setProperty(`--${name}`, colours[name]);
}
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
