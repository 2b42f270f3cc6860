// Dragging, pinching, tapping and turning the wheel on a map.

const DRAG = { mouse: 4, touch: 10 }; // A pointer that moves fewer pixels than this only taps.
const FINGER = 8; // A finger may miss by so many pixels more than a mouse.

/** Return the middle of some points, and how far the first two are apart. */
function gripOf(points) {
  const middle = [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
  const [one, other = one] = points;
  return { middle, spread: Math.hypot(one[0] - other[0], one[1] - other[1]) };
}

/** A drag pans and a tap selects. A pinch zooms, and so does the wheel while Ctrl is held, as on a touchpad. */
function listenForGestures(map) {
  const { canvas } = map;
  const pointers = new Map();
  let [last, isTap] = [null, false];
  const grip = () => gripOf([...pointers.values()]);
  const fromTheCentre = ([x, y]) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [x - left - map.width / 2, y - top - map.height / 2];
  };
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.clientX, event.clientY]);
    [last, isTap] = [grip(), pointers.size === 1];
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    pointers.set(event.pointerId, [event.clientX, event.clientY]);
    const now = grip();
    const [east, south] = [0, 1].map((axis) => now.middle[axis] - last.middle[axis]);
    isTap &&= Math.hypot(east, south) <= (DRAG[event.pointerType] ?? DRAG.mouse);
    if (isTap) return;
    const isPinch = now.spread && last.spread;
    if (isPinch) map.zoomBy(now.spread / last.spread, fromTheCentre(last.middle));
    if (!(isPinch && state.following)) map.panBy(east, south);
    last = now;
  });
  for (const type of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(type, (event) => {
      if (!pointers.delete(event.pointerId)) return;
      if (isTap && type === "pointerup")
        map.tap(event.offsetX, event.offsetY, FINGER * (event.pointerType === "touch"));
      // One finger of a pinch lifts before the other, which must then neither jump nor tap.
      [last, isTap] = [pointers.size ? grip() : null, false];
      if (state.following) pointers.clear();
    });
  }
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    map.zoomBy(Math.exp(-clamp(event.deltaY, -30, 30) / 100), fromTheCentre([event.clientX, event.clientY]));
  });
}
