// From kilometres to the canvas: a parallel projection about the Earth, the Moon or both.

const NEAR_KM = 100000;
const SURVEY_TIMES = 60;
const EARTH_GM_KM3_S2 = 398600,
  MOON_GM_KM3_S2 = 4903;
const ORIGIN = [0, 0, 0],
  FIXED_AXES = [
    [1, 0, 0],
    [0, 1, 0],
    [0, 0, 1],
  ];
// Yaw and pitch. The Moon's orbiters mostly serve its south pole, so they are seen from the side and below.
const FIRST_ANGLES = { earth: [0.3, 0.45], moon: [1.1, -0.25], both: [0, 0.9] };

const minus = (a, b) => a.map((value, axis) => value - b[axis]);
const scaled = (a, factor) => a.map((value) => value * factor);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const length = (a) => Math.hypot(...a);
const unit = (a) => scaled(a, 1 / length(a));
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// The axes that turn with the line from the Earth to the Moon, or null if the Moon's place is not known.
function earthMoonAxes(recording, timeS) {
  const [moon, later] = [timeS, timeS + 1].map((whenS) => recording.positionKm(recording.moon, whenS));
  if (!moon || !later) return null;
  const x = unit(moon),
    z = unit(cross(moon, later));
  return [x, cross(z, x), z];
}

// What each view must hold, from all through the recording, and the view with most of the satellites.
function survey(recording, radiiKm) {
  const farthest = { earth: new Map(), moon: new Map() };
  const whole = { leftKm: -2 * radiiKm.earth, rightKm: 2 * radiiKm.earth, upKm: 2 * radiiKm.earth };
  let hasMoon = false;
  for (let step = 0.5; step < SURVEY_TIMES; step++) {
    const timeS = recording.startS + ((recording.endS - recording.startS) * step) / SURVEY_TIMES;
    const centres = { earth: ORIGIN, moon: recording.positionKm(recording.moon, timeS) };
    const axes = earthMoonAxes(recording, timeS) ?? FIXED_AXES;
    hasMoon ||= centres.moon !== null;
    widen(whole, axes, centres.moon ?? ORIGIN);
    recording.nodes.forEach((node, index) => {
      const place = isCraft(node) && recording.positionKm(index, timeS);
      if (!place) return;
      widen(whole, axes, place);
      for (const [view, centre] of Object.entries(centres)) {
        const km = centre ? length(minus(place, centre)) : Infinity;
        if (km < NEAR_KM) farthest[view].set(node, Math.max(km, farthest[view].get(node) ?? 0));
      }
    });
  }
  const middleKm = (whole.leftKm + whole.rightKm) / 2,
    satellites = recording.nodes.filter(isSatellite);
  const views = { both: { acrossKm: 1.1 * (whole.rightKm - middleKm), upKm: 1.1 * whole.upKm } };
  let firstView = hasMoon ? "both" : "earth";
  for (const [view, farthestKm] of Object.entries(farthest)) {
    const sorted = [...farthestKm.values()].sort((a, b) => a - b); // a far orbit or two must not shrink the rest
    const reachKm = Math.max(sorted[Math.floor(0.85 * (sorted.length - 1))] ?? 0, 2 * radiiKm[view]);
    const count = satellites.filter((node) => farthestKm.has(node)).length;
    views[view] = { acrossKm: reachKm, upKm: reachKm, isCrowded: count > 2 };
    if (2 * count > satellites.length) firstView = view;
  }
  return { views, middleKm, firstView, hasMoon };
}

function widen(whole, axes, place) {
  const [x, y, z] = axes.map((axis) => dot(axis, place)),
    [, pitch] = FIRST_ANGLES.both;
  whole.leftKm = Math.min(whole.leftKm, x);
  whole.rightKm = Math.max(whole.rightKm, x);
  whole.upKm = Math.max(whole.upKm, Math.abs(y * Math.sin(pitch) + z * Math.cos(pitch)));
}

class Camera {
  constructor(view) {
    this.view = view;
    [this.yaw, this.pitch] = FIRST_ANGLES[view];
    this.zoom = 1;
    this.shiftPx = [0, 0];
  }

  turn(rightPx, downPx) {
    this.yaw += rightPx / 150;
    this.pitch = clamp(this.pitch + downPx / 150, -Math.PI / 2, Math.PI / 2);
  }

  shiftBy(movePx) {
    this.shiftPx = this.shiftPx.map((px, axis) => px + movePx[axis]);
  }

  // What lies at `aboutPx`, from the canvas's middle, stays there.
  zoomBy(factor, aboutPx = [0, 0]) {
    const zoom = clamp(this.zoom * factor, 0.02, 200);
    this.shiftBy(scaled(minus(this.shiftPx, aboutPx), zoom / this.zoom - 1));
    this.zoom = zoom;
  }

  // The Earth's view keeps to the stars. The others turn with the line from the Earth to the Moon.
  frame({ recording, survey }, timeS) {
    const axes = this.view !== "earth" && earthMoonAxes(recording, timeS);
    if (!axes) return { centre: ORIGIN, axes: FIXED_AXES };
    const centre =
      this.view === "moon" ? recording.positionKm(recording.moon, timeS) : scaled(axes[0], survey.middleKm);
    return { centre, axes };
  }

  // A function from a position to a point: x and y from the canvas's middle, and how near the viewer it is.
  projection({ centre, axes }, pxPerKm) {
    const [sinYaw, cosYaw] = [Math.sin(this.yaw), Math.cos(this.yaw)];
    const [sinPitch, cosPitch] = [Math.sin(this.pitch), Math.cos(this.pitch)];
    return (place) => {
      const offset = minus(place, centre),
        [x, y, z] = axes.map((axis) => pxPerKm * dot(axis, offset));
      const away = x * sinYaw + y * cosYaw;
      return {
        x: this.shiftPx[0] + x * cosYaw - y * sinYaw,
        y: this.shiftPx[1] - away * sinPitch - z * cosPitch,
        near: z * sinPitch - away * cosPitch,
      };
    };
  }

  // The time of one turn about the view's body, or 0 for a node that does not circle it.
  periodS(shot, node, timeS) {
    if (this.view === "both") return 0;
    const [now, later] = [timeS, timeS + 1].map((whenS) => {
      const place = shot.recording.positionKm(node, whenS);
      return place && minus(place, this.frame(shot, whenS).centre);
    });
    if (!now || !later || length(now) > NEAR_KM) return 0;
    const gm = this.view === "earth" ? EARTH_GM_KM3_S2 : MOON_GM_KM3_S2;
    const semiMajorAxisKm = 1 / (2 / length(now) - length(minus(later, now)) ** 2 / gm);
    return semiMajorAxisKm > 0 ? 2 * Math.PI * Math.sqrt(semiMajorAxisKm ** 3 / gm) : 0;
  }
}
