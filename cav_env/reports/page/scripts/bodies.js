// A vehicle on the map: its body, its rings and its label.

const SMALLEST_BODY = isNetwork ? { length: 6, width: 3.5 } : { length: 5, width: 5 }; // pixels
const WIDENING = isNetwork ? 1 : 1.1; // The corridor's lanes are drawn wider than life, and so are its vehicles.
const TEXT_HEIGHT = 8; // A digit is so many pixels high.

/** Return how far back on its path lies the point that a vehicle points away from, as in `pose_at` of lines.py. */
function chordOf({ route, length }, position) {
  const [front, rear] = [0, length].map((back) => placeOf(route, position - back));
  const swing = length - Math.hypot(front[0] - rear[0], front[1] - rear[1]) - 1;
  return swing > 0 ? Math.min(length + 1.4 * swing, 1.25 * length) : length;
}

/** A body is where a camera sees a vehicle now, in pixels, at the vehicle's own length and width. */
class Body {
  constructor(vehicle, { pixel, scale }) {
    const { position: truly, speed } = vehicle.at(state.time);
    const position = ontoTheMap(vehicle.route, truly);
    const backs = [0, isNetwork ? chordOf(vehicle, position) : vehicle.length];
    const [front, rear] = backs.map((back) => pixel(placeOf(vehicle.route, position - back)));
    const angle = Math.atan2(front[1] - rear[1], front[0] - rear[0]);
    // The corridor's map shrinks its roads. On a network a chord across a bend is shorter than the vehicle.
    const trueLength = isNetwork ? vehicle.length * scale : Math.hypot(front[0] - rear[0], front[1] - rear[1]);
    const length = Math.max(trueLength, SMALLEST_BODY.length);
    const width = Math.max(WIDENING * vehicle.width * scale, SMALLEST_BODY.width);
    const middle = [front[0] - (length / 2) * Math.cos(angle), front[1] - (length / 2) * Math.sin(angle)];
    Object.assign(this, {
      vehicle,
      speed,
      angle,
      length,
      width,
      middle,
      radius: Math.max(length / 2 + 1.4 * scale, 6),
    });
  }

  distanceFrom([x, y]) {
    const [east, south, cos, sin] = [
      x - this.middle[0],
      y - this.middle[1],
      Math.cos(this.angle),
      Math.sin(this.angle),
    ];
    const [along, across] = [this.length / 2, this.width / 2];
    return distanceToBox([east * cos + south * sin, south * cos - east * sin], [-along, -across, along, across]);
  }

  /** An automated vehicle is a box. A human's has round ends and a dot. */
  draw(pen) {
    const { vehicle, length, width } = this;
    const isHuman = isMixed && !vehicle.automated;
    pen.save();
    pen.translate(...this.middle);
    pen.rotate(this.angle);
    pen.beginPath();
    pen.roundRect(-length / 2, -width / 2, length, width, width / (isHuman ? 2 : 5));
    Object.assign(pen, { fillStyle: speedColour(this.speed), strokeStyle: colours.ink, lineWidth: 0.7 }).fill();
    pen.stroke();
    // A label in the middle pushes the dot to the front.
    if (isHuman)
      disc(
        pen,
        [this.holdsItsLabel ? (length - 0.6 * width) / 2 : 0, 0],
        (this.holdsItsLabel ? 0.2 : 0.3) * width,
        colours.marking,
      );
    pen.restore();
  }

  mark(pen) {
    const { vehicle, middle, radius } = this;
    if (vehicle.isWreckAt(state.time)) ring(pen, middle, radius, colours.collision, true);
    else if (state.time >= (vehicle.breached ?? Infinity)) ring(pen, middle, radius, colours.breach);
    if (vehicle.isCutOffAt(state.time)) {
      pen.setLineDash([3, 2]);
      ring(pen, middle, radius + 2, colours.outage);
      pen.setLineDash([]);
    }
    if (highlight(vehicle)) ring(pen, middle, radius + 4, highlight(vehicle));
  }

  get holdsItsLabel() {
    return this.width >= TEXT_HEIGHT && widthOf(this.vehicle.label) + 8 <= this.length;
  }

  /** A label goes on its own vehicle, as it could pass for a neighbour's beside it. A highlighted one has a leader line. */
  name(pen, map) {
    const { vehicle, middle } = this;
    const colour = highlight(vehicle);
    if (colour) {
      const [place, tip] = this.clearPlace(map);
      stroke(pen, [middle, tip], colour);
      write(pen, vehicle.label, ...place, { colour, bold: true, halo: true });
    } else if (this.holdsItsLabel && !map.isDraft) {
      const upright = pen.getTransform(); // Restoring a saved state would take back the font that `write` set.
      pen.translate(...middle);
      pen.rotate(Math.atan(Math.tan(this.angle))); // It is never upside down.
      pen.translate(-middle[0], -middle[1]);
      const [across, down] = [widthOf(vehicle.label) / 2 + 1, Math.min(this.width / 2, 6)];
      fill(pen, middle[0] - across, middle[1] - down, middle[0] + across, middle[1] + down, colours.marking);
      write(pen, vehicle.label, ...middle, { colour: colours.ink });
      pen.setTransform(upright);
    }
  }

  /** Return the middle of a label that is on the map and on no vehicle or other label, and the end of its leader line. */
  clearPlace({ bodies, width, height }) {
    const half = widthOf(this.vehicle.label, true) / 2;
    const turns = [-1, 1, -3, 3, -2, 2, 0, 4].map((eighths) => (eighths * Math.PI) / 4);
    const places = [8, 22, 40].flatMap((beyond) =>
      turns.map((turn) => {
        const [cos, sin] = [Math.cos(turn), Math.sin(turn)];
        const tip = [this.middle[0] + (this.radius + beyond) * cos, this.middle[1] + (this.radius + beyond) * sin];
        return [[tip[0] + Math.round(cos) * (half + 1), tip[1] + Math.round(sin) * 6], tip];
      }),
    );
    const isClear = ([[x, y]]) =>
      !distanceToBox([x, y], [half, 6, width - half, height - 6]) &&
      bodies.every(
        (body) =>
          [-half, 0, half].every((offset) => body.distanceFrom([x + offset, y]) > TEXT_HEIGHT) &&
          !(
            body.labelledAt &&
            Math.abs(body.labelledAt[0] - x) < 2 * half + 8 &&
            Math.abs(body.labelledAt[1] - y) < 13
          ),
      );
    const chosen = places.find(isClear) ?? places[0];
    [this.labelledAt] = chosen;
    return chosen;
  }
}
