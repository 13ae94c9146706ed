// The map.

const canvas = byId("map");
const view = { x: 0, y: 0, scale: 1 };
let isDrawingDue = false;
const linkLines = background.map((layer) => layer[0]);
const stepLines = data.steps.map((each) => each[1]);
const ownLines = data.panel.rows.flatMap((row) => row.lines ?? []);
const allEnds = data.trips.flatMap((each) => each.ends).filter((end) => end.length);
// Each point came as its difference from the one before.
for (const line of [...linkLines, ...marks.flatMap((each) => each[2]), ...stepLines, ...ownLines]) {
  for (let at = 2; at < line.length; at++) line[at] += line[at - 2];
}

const stepsOf = (row) => (row.panel ? row.panel.rows.flatMap(stepsOf) : (row.parts?.flat() ?? []));
const linesOf = (rows) => [
  ...[...new Set(rows.flatMap(stepsOf))].map((each) => stepLines[each]),
  ...rows.flatMap((row) => row.lines ?? []),
];
// A trip without a path has the straight line between its ends.
const gapOf = ({ ends }, row) => (ends.flat().length === 4 && !stepsOf(row).length ? [ends.flat()] : []);
const gaps = data.trips.map((trip, at) => gapOf(trip, hasManyTrips ? data.panel.rows[at] : data));
const onScreen = (x, y) => [
  (x - view.x) * view.scale + canvas.clientWidth / 2,
  (y - view.y) * view.scale + canvas.clientHeight / 2,
];

const isInSight = (x, y) => x >= 0 && x <= canvas.clientWidth && y >= 0 && y <= canvas.clientHeight;

function stroke(pen, lines, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: "round", lineJoin: "round" });
  for (let first = 0; first < lines.length; first += 200) {
    pen.beginPath();
    for (const line of lines.slice(first, first + 200)) {
      for (let at = 0; at < line.length; at += 2) {
        pen[at ? "lineTo" : "moveTo"](...onScreen(line[at], line[at + 1]));
      }
    }
    pen.stroke();
  }
}

function drawLinks(pen, [links, colour, lineWidth]) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [left, top] = onScreen(0, 0);
  Object.assign(pen, { strokeStyle: colour, lineWidth, lineCap: lineWidth > 1 ? "round" : "butt" });
  pen.beginPath();
  for (let at = 0, count = 0; at < links.length; at += 4) {
    const x1 = left + links[at] * view.scale, y1 = top + links[at + 1] * view.scale;
    const x2 = left + links[at + 2] * view.scale, y2 = top + links[at + 3] * view.scale;
    if (Math.max(x1, x2) < 0 || Math.min(x1, x2) > width) continue;
    if (Math.max(y1, y2) < 0 || Math.min(y1, y2) > height) continue;
    pen.moveTo(x1, y1);
    pen.lineTo(x2, y2);
    // One path of very many lines is far slower to stroke than many short ones.
    if (++count % 500 === 0) {
      pen.stroke();
      pen.beginPath();
    }
  }
  pen.stroke();
}

function drawMarks(pen, [shape, colour, lines]) {
  Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: shape === "area" ? 1 : 2 });
  pen.globalAlpha = { area: 0.3, dot: lines[0]?.length > 4000 ? 0.35 : 0.7 }[shape] ?? 1;
  const size = lines[0]?.length > 4000 ? 2.5 : 4;
  pen.beginPath();
  for (const line of lines) {
    for (let at = 0; at < line.length; at += 2) {
      const [x, y] = onScreen(line[at], line[at + 1]);
      if (shape === "area") pen[at ? "lineTo" : "moveTo"](x, y);
      else if (!isInSight(x, y)) continue;
      else if (shape === "dot") pen.fillRect(x - size / 2, y - size / 2, size, size);
      else if (shape === "ring") pen.stroke(new Path2D(`M${x - 7},${y}a7,7 0 0 0 14,0a7,7 0 0 0 -14,0`));
      else pen.stroke(new Path2D(`M${x - 4},${y - 4}l8,8m0,-8l-8,8`));
    }
  }
  pen.fill();
  pen.stroke();
  pen.globalAlpha = 1;
}

// `taken` has the boxes of what is written so far. A name takes the first of its places that is free.
function drawName(pen, taken, name, place, downs, radius, isEnd = false) {
  const [x, y] = onScreen(...place);
  if (!isInSight(x, y)) return;
  Object.assign(pen, { fillStyle: isEnd ? "#1c1c1c" : "#444", strokeStyle: "#fff", lineWidth: 3.5 });
  Object.assign(pen, { textAlign: "center", lineJoin: "round" });
  pen.font = `${isEnd ? "600 14px" : "12px"} system-ui, sans-serif`;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
  // A name stays whole for as long as its place is in sight.
  const text = name.slice(0, 40), half = Math.min(pen.measureText(text).width, canvas.clientWidth) / 2;
  const middle = Math.max(half + 2, Math.min(x, canvas.clientWidth - half - 2));
  const isFree = (down) =>
    taken.every((box) => Math.abs(box[0] - middle) > box[2] + half + 2 || Math.abs(box[1] - y - down) > 13);
  const down = isEnd ? downs[0] : downs.find(isFree);
  if (down === undefined) return;
  taken.push([middle, y + down, half]);
  pen.strokeText(text, middle, y + down);
  pen.fillText(text, middle, y + down);
}

function drawScale() {
  const most = (110 * metres) / view.scale, power = 10 ** Math.floor(Math.log10(most));
  const length = Number((power * [5, 2, 1].find((times) => power * times <= most)).toPrecision(1));
  byId("scale").style.width = `${(length * view.scale) / metres}px`;
  byId("scale").textContent = length < 1000 ? `${length} m` : `${length / 1000} km`;
}

function drawMap() {
  isDrawingDue = false;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  // Incidents lie under the coloured links, which are the answer.
  for (const layer of background.slice(0, 1)) drawLinks(pen, layer);
  for (const each of marks) drawMarks(pen, each);
  for (const layer of background.slice(1)) drawLinks(pen, layer);
  const taken = [], level = levels.at(-1), row = chosenRow(level), trip = chosenTrip();
  if (hasManyTrips) {
    stroke(pen, stepLines, "#c2a5de", 2);
    stroke(pen, allEnds.map(([x, y]) => [x, y, x + 0.1 / view.scale, y]), "#9678b6", 5);
  }
  pen.setLineDash([6, 6]);
  stroke(pen, gaps.flat(), "#d7191c", 2);
  pen.setLineDash([]);
  if (isRoute(row)) {
    stroke(pen, linesOf(level.kept.map((at) => level.panel.rows[at])), "#0072b2", 2);
    row.parts.forEach((steps, at) => drawRoute(pen, steps, at ? "#5e3c99" : "#d55e00"));
  } else if (row) {
    stroke(pen, linesOf([row]), "#1c1c1c", 11);
    stroke(pen, linesOf([row]), "#f0e442", 6);
  }
  if (trip) drawEnds(pen, taken, trip);
  else drawEnds(pen, taken, { ends: [data.source, []], names: ["here"], stops: [] });
  if (row?.parts) drawStreets(pen, taken, row.parts.flat());
  const passed = new Set(row?.parts?.flat().map((each) => data.steps[each][0]));
  for (const [name, ...place] of names.sort((a, b) => passed.has(b[0]) - passed.has(a[0]))) {
    if (!trip?.ends.some((end) => `${end}` === `${place}`)) drawName(pen, taken, name, place, [-6, 15], 2.5);
  }
  if (metres) drawScale();
}

// Arrows show which way it goes.
function drawRoute(pen, steps, colour) {
  const lines = steps.map((each) => stepLines[each]);
  stroke(pen, lines, "#fff", 10);
  stroke(pen, lines, colour, 7);
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 1.6 });
  let due = 35;
  for (const line of lines) {
    for (let at = 2; at < line.length; at += 2) {
      const [x, y] = onScreen(line[at - 2], line[at - 1]), [right, low] = onScreen(line[at], line[at + 1]);
      const length = Math.hypot(right - x, low - y), [dx, dy] = [(right - x) / length, (low - y) / length];
      for (const end = Math.min(length, 5000); due < end; due += 70) {
        const [tipX, tipY] = [x + due * dx, y + due * dy];
        pen.stroke(new Path2D(`M${tipX - 3 * (dx + dy)},${tipY - 3 * (dy - dx)}L${tipX},${tipY}l${3 * (dy - dx)},${-3 * (dy + dx)}`));
      }
      due = Math.max(due - length, 0);
    }
  }
}

// The source is a ring and the sink a square. The lower has its name beneath, so they never overlap.
function drawEnds(pen, taken, { ends, names, stops }) {
  stops.forEach((stop, at) => stop.length && drawName(pen, taken, `Stop ${at + 1}`, stop, [-12], 6, true));
  ends.forEach((end, at) => {
    if (!end.length) return;
    const [x, y] = onScreen(...end), shape = new Path2D(at ? `M${x - 6},${y - 6}h12v12h-12z` : `M${x - 6},${y}a6,6 0 0 0 12,0a6,6 0 0 0 -12,0`);
    Object.assign(pen, { fillStyle: at ? "#1c1c1c" : "#fff", strokeStyle: "#1c1c1c", lineWidth: 3 });
    pen.fill(shape);
    pen.stroke(shape);
    taken.push([x, y + 5, 8]);
    const down = end[1] > ends[1 - at][1] || (at && end[1] === ends[0][1]) ? 24 : -14;
    drawName(pen, taken, `${at ? "To" : "From"} ${names[at]}`, end, [down], 0, true);
  });
}

// Each street is named at the middle of its steps, those with the most steps first.
function drawStreets(pen, taken, steps) {
  const lines = new Map();
  for (const [, line, street] of steps.map((each) => data.steps[each])) {
    if (street && line.length) lines.set(street, [...(lines.get(street) ?? []), line]);
  }
  for (const [street, own] of [...lines].sort((a, b) => b[1].length - a[1].length)) {
    const line = own[own.length >> 1], at = 2 * ((line.length - 2) >> 2);
    drawName(pen, taken, street, [0, 1].map((way) => (line[at + way] + line[at + 2 + way]) / 2), [-9, 18], 0);
  }
}

function redraw() {
  if (!isDrawingDue) requestAnimationFrame(drawMap);
  isDrawingDue = true;
}

// On what is chosen at the top, and a place with some of its surroundings.
function fit() {
  const trip = chosenTrip(), row = trip && !hasManyTrips ? data : chosenRow(levels[0]);
  const places = row ? [...linesOf([row]), ...(trip?.ends ?? [])].flat() : [];
  fitAll();
  const most = trip ? Infinity : 5 * view.scale;
  if (places.length) frame(places);
  view.scale = Math.min(view.scale, most);
}

function fitAll() {
  const coloured = data.panel.noun === "Place" ? [] : linkLines.slice(1);
  frame((data.trips.length ? [...stepLines, ...allEnds] : coloured).flat());
}

// The nearest row's line within reach of a click, in the lowest panel that has one.
function pickAt(across, down) {
  const [x, y] = [view.x + across / view.scale, view.y + down / view.scale];
  const distance = (line) => {
    let least = Infinity;
    for (let at = 2; at < line.length; at += 2) {
      const [left, top] = [line[at - 2] - x, line[at - 1] - y], [dx, dy] = [line[at] - line[at - 2], line[at + 1] - line[at - 1]];
      const share = Math.min(Math.max(-(left * dx + top * dy) / (dx * dx + dy * dy || 1), 0), 1);
      least = Math.min(least, Math.hypot(left + share * dx, top + share * dy));
    }
    return least * view.scale;
  };
  for (const level of new Set([levels.at(-1), levels[0]])) {
    const linesAt = (at) => [...linesOf([level.panel.rows[at]]), ...(level.panel.noun === "Trip" ? gaps[at] : [])];
    const distances = level.kept.map((at) => linesAt(at).reduce((least, line) => Math.min(least, distance(line)), Infinity));
    const least = Math.min(...distances);
    if (least < 12) return pick(level, level.kept[distances.indexOf(least)]);
  }
}

function frame(places) {
  const isSpread = places.some((value, at) => value !== places[at % 2]);
  const low = [Infinity, Infinity], high = [-Infinity, -Infinity];
  (isSpread ? places : places.concat(...linkLines)).forEach((value, at) => {
    low[at % 2] = Math.min(low[at % 2], value);
    high[at % 2] = Math.max(high[at % 2], value);
  });
  // The rest is for the ends' names.
  const room = [canvas.clientWidth, canvas.clientHeight].map((all) => Math.max(all - 60, 60));
  view.scale = 0.92 * Math.min(...room.map((length, at) => length / (high[at] - low[at] + 1)));
  [view.x, view.y] = low.map((value, at) => (value + high[at]) / 2);
  redraw();
}

function pan(across, down) {
  view.x -= across / view.scale;
  view.y -= down / view.scale;
  redraw();
}

// What lies at (x, y) from the middle of the map stays there.
function zoom(factor, x = 0, y = 0) {
  pan(-x, -y);
  view.scale = Math.min(Math.max(view.scale * factor, 1e-4), 100);
  pan(x, y);
}

const fingers = new Map();
let travelled = 0;
const fromMiddle = (event) => [
  event.offsetX - canvas.clientWidth / 2,
  event.offsetY - canvas.clientHeight / 2,
];
canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  fingers.set(event.pointerId, fromMiddle(event));
  travelled = 0;
};
canvas.onclick = (event) => travelled < 6 && pickAt(...fromMiddle(event));
canvas.onpointerup = canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
canvas.onpointermove = (event) => {
  const before = fingers.get(event.pointerId), now = fromMiddle(event);
  if (!before) return;
  travelled += Math.hypot(now[0] - before[0], now[1] - before[1]);
  const other = [...fingers.values()].find((place) => place !== before);
  const span = (place) => Math.hypot(place[0] - other[0], place[1] - other[1]) || 1;
  if (other) zoom(span(now) / span(before), ...other);
  else pan(now[0] - before[0], now[1] - before[1]);
  fingers.set(event.pointerId, now);
};
canvas.onwheel = (event) => {
  event.preventDefault();
  // A wheel's notch is about 100 pixels, and a trackpad sends many small strokes.
  const pixels = event.deltaY * [1, 33, 400][event.deltaMode] * (event.ctrlKey ? 5 : 1);
  zoom(1.002 ** -Math.max(-300, Math.min(pixels, 300)), ...fromMiddle(event));
};
const keys = {
  ArrowLeft: () => pan(60, 0),
  ArrowRight: () => pan(-60, 0),
  ArrowUp: () => pan(0, 60),
  ArrowDown: () => pan(0, -60),
  "+": () => zoom(1.5),
  "=": () => zoom(1.5),
  "-": () => zoom(1 / 1.5),
  0: fit,
};
canvas.onkeydown = (event) => {
  if (!(event.key in keys) || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  keys[event.key]();
};
byId("in").onclick = keys["+"];
byId("out").onclick = keys["-"];
byId("fit").onclick = fit;
byId("all").onclick = fitAll;
byId("all").hidden = data.panel.first !== null;
new ResizeObserver(redraw).observe(canvas);
