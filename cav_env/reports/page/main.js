// Builds the page, and wires its controls to the state.

function setUpTime() {
  const slider = Object.assign(byId("time"), { min: START, max: END });
  const step = (steps) => update({ time: state.time + steps * data.stepLength, playing: false });
  const toggle = () => update({ playing: !state.playing, time: state.time >= END ? START : state.time });
  const reset = () => update(firstView());
  slider.oninput = () => update({ time: slider.valueAsNumber });
  [byId("back").onclick, byId("forward").onclick] = [() => step(-1), () => step(1)];
  [byId("play").onclick, byId("reset").onclick] = [toggle, reset];
  addEventListener("keydown", (event) => {
    const action = { ArrowLeft: () => step(-1), ArrowRight: () => step(1), " ": toggle, Escape: reset }[event.key];
    const typing =
      event.target.matches("select, #vehicle") || (event.key === " " && event.target.matches("button:not(li *)"));
    if (!action || typing || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  });

  let request;
  const play = (before) => (now) => {
    request = requestAnimationFrame(play(now));
    // A hidden tab gets no frames, and should not leap on its return.
    const time = state.time + Math.min((now - (before ?? now)) / 1000, 0.5) * byId("rate").value;
    update({ time, playing: time < END });
  };
  follow(["playing"], () => {
    byId("play").textContent = state.playing ? "Pause" : "Play";
    cancelAnimationFrame(request);
    if (state.playing) request = requestAnimationFrame(play());
  });
  follow(["time"], () => {
    slider.value = state.time;
    byId("clock").value = `${state.time.toFixed(2)} s`;
  });
}

function drawMarks() {
  const [pen, width] = [freshPen(byId("marks")), byId("marks").clientWidth];
  for (const incident of incidents) {
    const x = ((incident.time - START) / (END - START)) * width;
    fill(
      pen,
      x - 1,
      incident.kind === "collision" ? 0 : 5,
      x + 1,
      incident.kind === "collision" ? 5 : 10,
      incidentColour(incident),
    );
  }
}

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
  const field = Object.assign(byId("vehicle"), { max: runs[0].vehicles.length - 1 });
  field.onchange = () => (runs[0].vehicles[field.valueAsNumber] ? seekVehicle(field.valueAsNumber) : select(null));
  follow(["vehicle"], () => (field.value = state.vehicle ?? ""));
}

function setUpPictures() {
  byId("speeds").style.background = `linear-gradient(to right, ${colours.speeds})`;
  byId("top-speed").textContent = `${limits.max_speed} m/s`;
  byId("ticks").textContent = `marks every ${data.map.tickSpacing} m`;
  const maps = runs.map((run) => new MapView(run));
  [byId("zoom-in").onclick, byId("zoom-out").onclick] = [1.5, 1 / 1.5].map((factor) => () => maps[0].zoomBy(factor));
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
  new ResizeObserver(() => update({ width: [document.body.clientWidth, devicePixelRatio].join() })).observe(
    document.body,
  );
}

for (const name of ["ink", "faint", "breach", "collision", "marked"]) {
  document.documentElement.style.setProperty(`--${name}`, colours[name]);
}
showSummary();
showVehicles();
showIncidents();
follow(["time", "vehicle"], showSelection);
setUpTime();
setUpChoices();
setUpPictures();
document.body.dataset.ready = "true";
