// Playing, stepping and the slider.

const REST = 300; // The charts out of sight are drawn once the slider has stood for so many ms.
const TRIP_LINE = 3; // pixels

const step = (steps) => update({ time: state.time + steps * data.stepLength, playing: false });

function togglePlay() {
  // The slider rounds its value, so its end can fall just short of ours.
  const atTheEnd = END - state.time < Math.min(data.stepLength, END - START) / 2;
  update(state.playing ? { playing: false } : { playing: true, time: atTheEnd ? START : state.time });
}

function setUpTime() {
  const slider = Object.assign(byId("time"), { min: START, max: END });
  let resting;
  const catchUp = () => panels.forEach((panel) => panel.catchUp());
  slider.oninput = () => {
    isScrubbing = true;
    update({ time: slider.valueAsNumber });
    isScrubbing = false;
    clearTimeout(resting);
    resting = setTimeout(catchUp, REST);
  };
  slider.onchange = catchUp;
  byId("marks").onclick = ({ offsetX }) => {
    const candidates = state.vehicle === null ? incidents : incidents.filter(involvesTheSelected);
    const incident = nearest(candidates.map((each) => [Math.abs(markAt(each.time) - offsetX), each]));
    if (incident) jumpTo(incident);
  };
  [byId("back").onclick, byId("forward").onclick] = [() => step(-1), () => step(1)];
  byId("play").onclick = togglePlay;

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

const markAt = (time, width = byId("marks").clientWidth) => ((time - START) / WHOLE) * width;

/** Collisions, other incidents and corrections have a row each. A selected vehicle's stand out, over a line for its trip. */
function drawMarks() {
  const { clientWidth: width, clientHeight: height } = byId("marks");
  const [pen, rowHeight] = [freshPen(byId("marks"), width, height), (height - TRIP_LINE) / (2 + isShielded)];
  const drawn = new Set();
  const mark = (incident, reach, opacity) => {
    const [x, row] = [Math.round(markAt(incident.time, width)), { collision: 0, shield: 2 }[incident.kind] ?? 1];
    const key = `${x} ${row} ${reach}`;
    if (drawn.has(key)) return;
    drawn.add(key);
    fill(pen, x - reach, row * rowHeight, x + reach, (row + 1) * rowHeight, incidentColour(incident) + opacity);
  };
  for (const incident of incidents) mark(incident, 1, state.vehicle === null ? "" : "28");
  if (state.vehicle === null) return;
  const [from, to] = tripOf(state.vehicle).map((time) => markAt(time, width));
  fill(pen, from - 1, height - TRIP_LINE, to + 1, height, colours.marked);
  for (const incident of incidents.filter(involvesTheSelected)) mark(incident, 2, "");
}
