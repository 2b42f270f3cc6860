// Playing, stepping and the slider.

const step = (steps) => update({ time: state.time + steps * data.stepLength, playing: false });

function togglePlay() {
  // The slider rounds its value, so its end can fall just short of ours.
  const atTheEnd = END - state.time < Math.min(data.stepLength, END - START) / 2;
  update(state.playing ? { playing: false } : { playing: true, time: atTheEnd ? START : state.time });
}

function setUpTime() {
  const slider = Object.assign(byId("time"), { min: START, max: END });
  slider.oninput = () => update({ time: slider.valueAsNumber });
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

/** A row each for collisions, other incidents and the shield's corrections. */
function drawMarks() {
  const { clientWidth: width, clientHeight: height } = byId("marks");
  const [pen, rowHeight] = [freshPen(byId("marks")), height / (2 + isShielded)];
  for (const incident of incidents) {
    const x = ((incident.time - START) / (END - START)) * width;
    const top = rowHeight * ({ collision: 0, shield: 2 }[incident.kind] ?? 1);
    fill(pen, x - 1, top, x + 1, top + rowHeight, incidentColour(incident));
  }
}
