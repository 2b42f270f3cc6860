// What stands still on the map.

const LONGEST_RULER = 80; // pixels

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
    else Object.assign(pen, { strokeStyle: colour, lineWidth: Math.max(width + rim / scale, 0.3 / scale) }).stroke(path);
    pen.restore();
  }
}

/** The roads as a camera sees them. They are painted when it moves, and then shared by all the runs' maps. */
class Backdrop {
  canvas = element("canvas");
  strokes = brushStrokes(data.map.scenery);

  seenBy(camera) {
    const { scale, x, y, width, height } = camera;
    const view = [scale, x, y, width, height, devicePixelRatio].join();
    if (view !== this.view) {
      const pen = freshPen(this.canvas, width, height);
      fill(pen, 0, 0, width, height, colours.ground);
      paint(pen, this.strokes, camera);
      this.view = view;
    }
    return this.canvas;
  }
}

const backdrop = new Backdrop();

/** North and the scale, in the bottom left corner. */
function drawRuler(pen, { scale, height }) {
  const unit = 10 ** Math.floor(Math.log10(LONGEST_RULER / scale));
  const metres = unit * [5, 2, 1].find((digit) => digit * unit * scale <= LONGEST_RULER + 1e-6);
  const [left, right, y] = [44, 44 + metres * scale, height - 13];
  drawArrow(pen, 14, y, Math.atan2(data.map.north[1], data.map.north[0]), colours.faint);
  write(pen, "N", 29, y, { halo: true });
  const ticks = [left, right].map((x) => [[x, y - 2], [x, y + 3]]);
  stroke(pen, [...ticks[0], ...ticks[1].reverse()], colours.faint);
  write(pen, `${metres} m`, right + 5, y, { align: "left", halo: true });
}
