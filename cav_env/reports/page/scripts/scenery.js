// What stands still on the map.

const LONGEST_RULER = 80; // pixels
const RIM = 3; // A shape reaches at most so many pixels beyond its width.

/** Shapes in a row that are painted alike become one path, since a town has thousands. */
function brushStrokes(shapes) {
  const strokes = [];
  for (const [kind, points, colour, width, rim] of shapes) {
    const style = [kind, colour, width, rim].join();
    if (kind !== "line" || strokes.at(-1)?.style !== style) {
      strokes.push({ style, kind, points, colour, width, rim, path: new Path2D() });
    }
    points.forEach((point, index) => strokes.at(-1).path[index ? "lineTo" : "moveTo"](...point));
  }
  return strokes;
}

function paint(pen, strokes, { pixel, scale }) {
  for (const { kind, points, colour, width, rim, path } of strokes) {
    if (kind === "box") {
      fill(pen, ...pixel(points[0]), ...pixel(points[1]), colour);
      continue;
    }
    pen.save();
    pen.transform(scale, 0, 0, scale, ...pixel([0, 0]));
    if (kind === "area") Object.assign(pen, { fillStyle: colour }).fill(path);
    else
      Object.assign(pen, { strokeStyle: colour, lineWidth: Math.max(width + rim / scale, 0.3 / scale) }).stroke(path);
    pen.restore();
  }
}

/** Return a function that gives the indices of the shapes that a camera can see. */
function sightOf(shapes) {
  const boxes = shapes.map(([, points, , width]) => {
    const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
    return [Math.min(...xs) - width, Math.min(...ys) - width, Math.max(...xs) + width, Math.max(...ys) + width];
  });
  return ({ x, y, width, height, scale }) => {
    const [across, down] = [width, height].map((size) => (size / 2 + RIM) / scale);
    const seen = [];
    boxes.forEach((box, index) => {
      if (box[0] < x + across && box[2] > x - across && box[1] < y + down && box[3] > y - down) seen.push(index);
    });
    return seen;
  };
}

const [sceneryInSight, lightsInSight] = [data.map.scenery, data.map.lights].map(sightOf);

/** A backdrop has the roads as a camera sees them, and is painted again only when that moves. */
class Backdrop {
  canvas = element("canvas");

  seenBy(camera) {
    const { scale, x, y, width, height } = camera;
    const view = [scale, x, y, width, height, devicePixelRatio].join();
    const painted = backdrops.find((each) => each.view === view);
    if (painted) return painted.canvas;
    const shapes = sceneryInSight(camera).map((index) => data.map.scenery[index]);
    paint(freshPen(this.canvas, width, height), brushStrokes(shapes), camera);
    this.view = view;
    return this.canvas;
  }
}

const backdrops = runs.map(() => new Backdrop());

function drawLights(pen, run, camera) {
  if (!run.lights.length || state.time > run.end) return;
  const change = lastUpTo(run.lightTimes, state.time);
  const lit = lightsInSight(camera).map((index) =>
    data.map.lights[index].with(2, run.light(change, data.map.lightNumbers[index])),
  );
  paint(
    pen,
    brushStrokes(lit.sort((one, other) => LIGHT_COLOURS.indexOf(one[2]) - LIGHT_COLOURS.indexOf(other[2]))),
    camera,
  );
}

/** North and the scale, in the bottom left corner. */
function drawRuler(pen, { scale, height }) {
  const unit = 10 ** Math.floor(Math.log10(LONGEST_RULER / scale));
  const metres = unit * [5, 2, 1].find((digit) => digit * unit * scale <= LONGEST_RULER + 1e-6);
  const [left, right, y] = [44, 44 + metres * scale, height - 13];
  drawArrow(pen, 14, y, Math.atan2(data.map.north[1], data.map.north[0]), colours.faint);
  write(pen, "N", 29, y, { halo: true });
  const ticks = [left, right].map((x) => [
    [x, y - 2],
    [x, y + 3],
  ]);
  stroke(pen, [...ticks[0], ...ticks[1].reverse()], colours.faint);
  write(pen, `${metres} m`, right + 5, y, { align: "left", halo: true });
}
