/* Draws maps and their key as SVG. Every style is an attribute, so that a saved frame needs no style sheet. */
/* global FONT, LINE, paragraph, placeLabels, svg, text, textWidth, wrap */
/* exported drawKey, drawMap, drawOverlay, drawRouter, hopsAround, layOut */

const content = JSON.parse(document.getElementById("content").textContent);
const INK = "#1a1a1a", GREY = "#9a9a9a", BLUE = "#005a8f", ORANGE = "#e69f00", LOOP = "#d4148c";
const NO_ROUTE = 1, NO_PATH = 2; // see Reach in experiments/step/reasons.py
const NAME_HEIGHT = 25, NOTE_SIZE = 13, COST_SIZE = 12, COST = "#7a4a00";
const MOST_NAMED = 40; // a larger map names its routers only where there is room
const MOST_STRETCH = 1.7; // by which one axis of a map may be longer, to use the room that is there
const HALO = { stroke: "#fff", "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke" };
const everyCost = content.panels.flatMap(panel => panel.costs.flat());
const hasUnequalCosts = new Set(everyCost.flat()).size > 1;
const isCostShown = costs => hasUnequalCosts && costs.some(cost => cost !== 1);

// No meaning rests on colour alone: each kind of message has its own shape. Shapes point along the x axis.
const CIRCLE = "M1 0A1 1 0 1 0 -1 0A1 1 0 1 0 1 0";
const USUAL_KINDS = {
  QUERY: ["M1.5 0L-1 1.2L-1 -1.2Z", "#d55e00"],
  REPLY: ["M.9 .9H-.9V-.9H.9Z", "#56b4e9"],
  UPDATE: [CIRCLE, "#009e73"],
};
const FURTHER_KINDS = [
  ["M1.6 0L.6 .4L.5 1.5L-.2 .7L-1.3 .9L-.7 0L-1.3 -.9L-.2 -.7L.5 -1.5L.6 -.4Z", "#b79ce0"],
  ["M1.4 0L.2 1.1H-1.2L-.3 0L-1.2 -1.1H.2Z", "#f0e442"],
  ["M.5 1.4H-.5V-1.4H.5Z", "#fff"],
  ["M1.2 .4H.4V1.2H-.4V.4H-1.2V-.4H-.4V-1.2H.4V-.4H1.2Z", "#8c564b"],
];
const kinds = new Map();
for (const kind of new Set(content.panels.flatMap(panel => panel.texts.map(([name]) => name)))) {
  const taken = [...kinds.keys()].filter(name => !USUAL_KINDS[name]).length;
  kinds.set(kind, USUAL_KINDS[kind] || FURTHER_KINDS[taken % FURTHER_KINDS.length]);
}

const placeAt = ([x, y]) => `translate(${x.toFixed(1)} ${y.toFixed(1)})`;
const line = (a, b, style) => svg("path", { d: `M${a}L${b}`, ...style });
const angle = (a, b) => (Math.atan2(b[1] - a[1], b[0] - a[0]) * 180) / Math.PI;
const compass = (a, b) => "→↘↓↙←↖↑↗"[Math.round(angle(a, b) / 45 + 8) % 8];
const gap = (a, b) => Math.hypot(b[0] - a[0], b[1] - a[1]);
const between = (a, b, share) => a.map((at, axis) => at + share * (b[axis] - at));

const hopsAround = routers => routers.map((router, at) => [router, routers[(at + 1) % routers.length]]);
const loopText = routers =>
  (routers.length ? `LOOP: ${[...new Set(routers)].map(router => content.routers[router]).sort().join(", ")}` : "");

/* Where the routers lie in a map of this size, and how large they are.

The lines above and below the map get the room that they need at any instant, so that nothing moves or is covered.
*/
function layOut(width, height, camera, views) {
  const roomFor = (texts, weight) => {
    const longest = texts.reduce((a, b) => (b.length > a.length ? b : a), "");
    return longest ? Math.min(wrap(longest, NOTE_SIZE, width - 16, weight).length, 2) * LINE * NOTE_SIZE : 0;
  };
  const notes = {
    tally: (width < 460 ? 2 : 1) * LINE * NOTE_SIZE,
    loop: roomFor(views.flatMap(view => view.loops.map(([, , routers]) => loopText(routers))), 700),
    caption: roomFor(content.panels.flatMap(panel => panel.scenes.map(scene => scene.caption))),
  };
  const top = NAME_HEIGHT + notes.tally + 3, bottom = height - notes.loop - notes.caption - 5;
  const margin = content.routers.length > MOST_NAMED ? 16 : Math.min(42, width / 11), [wide, high] = content.size;
  const free = [width - 2 * margin, bottom - top - 2 * margin];
  const fitting = [free[0] / (wide || 0.01), free[1] / (high || 0.01)], least = Math.min(...fitting);
  const scales = fitting.map(each => camera.zoom * Math.min(each, MOST_STRETCH * least));
  const middle = [width / 2, (top + bottom) / 2];
  const points = content.points.map(point =>
    point.map((at, axis) => Math.round(10 * (middle[axis] + scales[axis] * (at - camera.centre[axis]))) / 10));
  const radius = Math.max(2.5, Math.min(16, 0.36 * camera.zoom * least * content.spacing));
  const looping = views.flatMap(view => view.loops.flatMap(([, , routers]) => hopsAround(routers)));
  return { width, height, top, bottom, notes, scales, middle, points, radius, looping, labels: new Map() };
}

function routerMark(radius, { label = "", isAnchor, isActive, reach, isStopped, hasEvent, isChosen }) {
  const ring = (r, style) => svg("circle", { r, fill: "none", ...style });
  const fill = isStopped ? "#ddd" : { [NO_ROUTE]: INK, [NO_PATH]: "#aaa" }[reach] || (isAnchor ? "#f0e442" : "#fff");
  const body = { fill, stroke: isStopped ? GREY : INK, "stroke-width": radius > 6 ? 1.3 : 0.7 };
  const side = 2 * Math.max(radius, 5);
  return svg("g", {},
    isActive && ring(1.35 * radius + 1.5, { fill: ORANGE }),
    hasEvent && ring(1.35 * radius + 6, { stroke: BLUE, "stroke-width": 2, "stroke-dasharray": "4 3" }),
    isChosen && ring(1.35 * radius + 3.5, { stroke: BLUE, "stroke-width": 2.5 }),
    isAnchor ? svg("rect", { x: -side / 2, y: -side / 2, width: side, height: side, ...body }) : ring(radius, body),
    radius >= 6 && text(0, 0.38 * radius, radius * Math.min(1.15, 2.8 / (label.length || 1)), isStopped ? "×" : label,
      { "text-anchor": "middle", "font-weight": 600, fill: fill === INK ? "#fff" : INK }));
}

/* An arrow from `start` to `tip` along the x axis. */
function arrowShape(start, tip, head, width, colour, transform = "") {
  const d = `M${start} 0H${tip - 2 * head}v${head}L${tip} 0l${-2 * head} ${-head}V0`;
  return svg("path", { d, transform, fill: colour, stroke: colour, "stroke-width": width, "stroke-linejoin": "round" });
}

const along = (from, to) => `${placeAt(from)} rotate(${angle(from, to).toFixed(1)})`;

function hopArrow(from, to, radius, isBest) {
  const tip = Math.max(0.45 * gap(from, to), Math.min(gap(from, to) - 1.4 * radius, 2.4 * radius));
  const weight = isBest ? 1 : 0.5;
  return arrowShape(0, tip, weight * (1.2 + 0.2 * radius), weight * (0.6 + radius / 9), BLUE, along(from, to));
}

/* It keeps to one side of its link, so that both arrows show in a loop of two routers. */
function loopArrow(from, to, radius) {
  const head = 1.4 + 0.2 * radius, clear = Math.min(1.2 * radius + 2, gap(from, to) / 4);
  const aside = `${along(from, to)} translate(0 ${-1.4 * head})`;
  return arrowShape(clear, gap(from, to) - clear, head, 1 + radius / 8, LOOP, aside);
}

const band = (a, b, width, stroke) => line(a, b, { stroke, "stroke-width": width, "stroke-linecap": "round" });
const loopBand = (a, b, radius) => band(a, b, 2.7 * radius + 10, "#f7b6dd");
const eventBand = (a, b, radius) => band(a, b, radius + 6, "#c4e2f5");
const link = (a, b, isDown) =>
  line(a, b, isDown ? { stroke: INK, "stroke-width": 1.5, "stroke-dasharray": "2 4" } : { stroke: "#bbb" });

function messageMark(kind, size, transform) {
  const [d, fill] = kind ? kinds.get(kind) : [CIRCLE, GREY];
  const scaled = `${transform} scale(${kind ? size : size / 2.5})`;
  return svg("path", { d, fill, stroke: kind ? INK : "none", "stroke-width": 0.15, transform: scaled });
}

/* A router's arrows and its mark. `moment` is what holds at one instant; see momentOf in player.js. */
function drawRouter(panel, moment, { points, radius }, chosen, router) {
  const { distance, hops, search } = moment.states[router];
  const arrows = (moment.bestOnly ? hops.slice(0, 1) : hops).map((hop, rank) =>
    !moment.loop.some(([a, b]) => a === router && b === hop) && hopArrow(points[router], points[hop], radius, !rank));
  const mark = routerMark(radius, {
    label: !panel.hasRoutes ? "" : distance === null ? "∞" : String(distance),
    isAnchor: distance === 0 || moment.anchors.includes(router),
    isActive: Boolean(search),
    reach: moment.reach[router],
    isStopped: router in moment.stopped,
    hasEvent: moment.eventRouters.includes(router),
    isChosen: router === chosen,
  });
  const place = { transform: placeAt(points[router]), "data-router": router, "data-reach": moment.reach[router] };
  return [svg("g", {}, ...arrows), svg("g", place, mark)];
}

/* One way to write a label: its box lies `away` from a point, in a direction. */
function labelOption(lines, size, [x, y], direction, away, penalty, style) {
  const half = [Math.max(...lines.map(each => textWidth(each, size))) / 2 + 1, (lines.length * LINE * size) / 2];
  const [across, down] = [Math.cos(direction), Math.sin(direction)], longer = Math.max(...[across, down].map(Math.abs));
  const centre = [x + across * (away + half[0] / longer), y + down * (away + half[1] / longer)];
  const box = [centre[0] - half[0], centre[1] - half[1], centre[0] + half[0], centre[1] + half[1]];
  const remoteness = 3 * gap(centre, [x, y]); // a label that keeps close is not taken for another's
  return { box, penalty: penalty + remoteness, draw: () => text(centre[0], box[1] + 0.95 * size, size, lines, style) };
}

/* A name may stand on any side of its router, and a long one may be wrapped. */
function nameOptions({ points, radius }, router) {
  const name = content.routers[router], size = Math.max(11, 0.82 * radius), whole = textWidth(name, size);
  const widestWord = Math.min(Math.max(...name.split(" ").map(word => textWidth(word, size))), 14 * size);
  const forms = [whole, 0.65 * whole, 0].map(width => wrap(name, size, Math.max(width, widestWord) + 1));
  return forms.filter((lines, at) => !at || lines.length > forms[at - 1].length).flatMap(lines =>
    Array.from({ length: 16 }, (_, turn) => labelOption(lines, size, points[router], (turn * Math.PI) / 8,
      1.35 * radius + 3, 40 * lines.length + (turn % 4 ? 10 : 0), { class: "name" })));
}

/* A cost stands on its link, where no message passes. On a short link it would hide an arrow, and so stands aside. */
function costOptions({ points }, from, to, cost, shares) {
  const [a, b] = [points[from], points[to]], direction = (angle(a, b) * Math.PI) / 180;
  const style = { class: "cost", fill: COST, "font-style": "italic" };
  if (shares[0] === 0.5 && gap(a, b) > 12 * textWidth(String(cost), COST_SIZE)) {
    const [x, y] = between(a, b, 0.5);
    return [labelOption([String(cost)], COST_SIZE, [x, y + (LINE * COST_SIZE) / 2], -Math.PI / 2, 0, 0, style)];
  }
  return shares.flatMap((share, rank) => [-1, 1].map(side => labelOption(
    [String(cost)], COST_SIZE, between(a, b, share), direction + (side * Math.PI) / 2, 3, 15 * rank + side, style)));
}

/* The sides of a link on which loops' arrows are drawn at some time. Labels keep clear of them throughout. */
function loopLanes({ points, radius, looping }) {
  const loops = ([a, b]) => looping.some(hop => hop.includes(a) && hop.includes(b));
  return content.links.filter(loops).flatMap(ends => {
    const [a, b] = ends.map(router => points[router]), across = [a[1] - b[1], b[0] - a[0]];
    return [-0.8, -0.55, -0.3, 0.3, 0.55, 0.8].map(share =>
      [a, b].map(end => end.map((at, axis) => at + (share * radius * across[axis]) / gap(a, b))));
  });
}

/* The names and costs that the map has room for, each placed clear of the others. */
function drawLabels(panel, moment, layout, chosen) {
  const marked = [chosen, ...moment.eventRouters, ...moment.eventLinks.flat(), ...moment.loop.flat()];
  const { width, top, bottom, points, radius } = layout, isSmall = points.length <= MOST_NAMED;
  const isInView = router => points[router].every((at, axis) => at > [0, top][axis] && at < [width, bottom][axis]);
  const routers = [...points.keys()].filter(isInView);
  const named = routers.filter(router => isSmall || radius >= 11 || marked.includes(router));
  const key = [moment.costs, ...named].join();
  if (!layout.labels.has(key)) {
    const costLabels = content.links.flatMap(([a, b], index) => {
      const [there, back] = panel.costs[moment.costs][index];
      const hasRoom = isSmall || (radius >= 6 && gap(points[a], points[b]) > 50);
      if (!isCostShown(panel.costs[moment.costs][index]) || !hasRoom || !(isInView(a) && isInView(b))) return [];
      if (there === back) return [costOptions(layout, a, b, there, [0.5, 0.42, 0.58])];
      return [[a, b, there], [b, a, back]].map(([from, to, cost]) =>
        costOptions(layout, from, to, cost + compass(points[from], points[to]), [0.35, 0.27, 0.45]));
    });
    const side = 1.3 * radius, lines = content.links.filter(ends => ends.some(isInView));
    const placed = placeLabels(
      [...named.map(router => nameOptions(layout, router)), ...costLabels],
      routers.map(router => points[router]).map(([x, y]) => [x - side, y - side, x + side, y + side]),
      [...lines.map(ends => ends.map(router => points[router])), ...loopLanes(layout)],
      [3, top, width - 3, bottom]);
    layout.labels.set(key, svg("g", { ...HALO, "text-anchor": "middle" }, ...placed.map(label => label.draw())));
  }
  return layout.labels.get(key);
}

/* The links and the routers. Returns the drawing, and each router's parts, to be replaced as its state changes. */
function drawMap(panel, moment, layout, chosen) {
  const { points, radius } = layout;
  const routers = points.map((_, router) => drawRouter(panel, moment, layout, chosen, router));
  const map = svg("g", { "font-family": FONT },
    ...moment.loop.map(([a, b]) => loopBand(points[a], points[b], radius)),
    ...moment.eventLinks.map(([a, b]) => eventBand(points[a], points[b], radius)),
    ...content.links.map(([a, b], index) => link(points[a], points[b], moment.down.includes(index))),
    ...routers.map(([arrows]) => arrows),
    ...routers.map(([, mark]) => mark),
    svg("g", { class: "loop-arrows" }, ...moment.loop.map(([a, b]) => loopArrow(points[a], points[b], radius))));
  return { map, routers };
}

/* What lies over the map: the messages under way, each to the right of its link, and all text. */
function drawOverlay(panel, moment, layout, chosen) {
  const { width, height, top, bottom, notes, points, radius } = layout;
  const layer = svg("g", { "font-family": FONT }), size = 2.2 + 0.33 * radius;
  for (const { from, to, progress, kind, isLatest } of moment.travelling) {
    const [a, b] = [points[from], points[to]], clear = Math.min(1.4 * radius + size, gap(a, b) / 3);
    const passesLoopArrow = moment.loop.some(([router, hop]) => router === to && hop === from);
    const offset = [clear + progress * (gap(a, b) - 2 * clear), (passesLoopArrow ? 2.8 : 1.5) * size];
    const place = `${along(a, b)} ${placeAt(offset)}`;
    if (isLatest) layer.append(svg("circle", { r: 2 * size, transform: place, fill: "none", stroke: INK }));
    layer.append(svg("g", { class: "message" }, messageMark(kind, size, place)));
  }
  const box = (y, room) => ({ x: 8, y, width: width - 16, height: room || LINE * NOTE_SIZE });
  const loop = loopText(moment.loop.map(([router]) => router));
  layer.append(
    drawLabels(panel, moment, layout, chosen),
    svg("rect", { width, height: top, fill: "#fff", opacity: 0.9 }),
    svg("rect", { y: bottom, width, height: height - bottom, fill: "#fff", opacity: 0.9 }),
    paragraph(panel.name, box(3, NAME_HEIGHT - 3), 17, { "font-weight": 700 }),
    paragraph(moment.tally, box(NAME_HEIGHT, notes.tally), NOTE_SIZE, { class: "tally", fill: "#444" }),
    paragraph(loop, box(bottom, notes.loop), NOTE_SIZE, { class: "loop", "font-weight": 700, fill: LOOP }),
    paragraph(moment.caption, box(bottom + notes.loop, notes.caption), NOTE_SIZE, { class: "caption", fill: BLUE }));
  return layer;
}

/* Explains the marks that these views of a prefix use. Returns the drawing and its height. */
function drawKey(width, views) {
  const [left, right] = [[-9, 0], [9, 0]], any = test => content.panels.some((panel, at) => test(panel, views[at]));
  const used = kind => any((panel, view) => view.said.some(([, said]) => panel.texts[said][0] === kind));
  const ever = part => any(panel => panel.scenes.some(scene => Object.keys(scene[part]).length));
  const reached = wanted => any((panel, view) => view.reach.some(([, router, reach]) =>
    reach === wanted && panel.scenes.every(scene => !(router in scene.stopped))));
  const hasSpares = any((panel, view) => !view.bestOnly &&
    [...view.before, ...view.changes.map(([, , state]) => state)].some(state => panel.states[state][2].length > 1));
  const isDirected = everyCost.some(([there, back]) => there !== back);
  const entries = [
    ["router and its distance", routerMark(8, { label: "2" })],
    ["anchor", routerMark(7, { label: "0", isAnchor: true })],
    ["ACTIVE", any(panel => panel.states.some(state => state[4])) && routerMark(6, { isActive: true })],
    ["no route, though a path exists", reached(NO_ROUTE) && routerMark(8, { reach: NO_ROUTE })],
    ["cut off from every anchor", reached(NO_PATH) && routerMark(8, { reach: NO_PATH })],
    ["crashed or frozen", ever("stopped") && routerMark(8, { isStopped: true })],
    ["best next hop", hopArrow([-11, 0], [22, 0], 8, true)],
    ["other next hop", hasSpares && hopArrow([-11, 0], [22, 0], 8, false)],
    [isDirected ? "link cost if not 1, with its direction" : "link cost if not 1",
      hasUnequalCosts && text(0, 4, COST_SIZE, "3", { fill: COST, "font-style": "italic" })],
    ["loop", any((panel, view) => view.loops.length) &&
      svg("g", {}, loopBand([-4, 0], [4, 0], 2), arrowShape(-9, 9, 3, 2, LOOP))],
    ["event", ever("eventLinks") && eventBand([-6, 0], [6, 0], 4)],
    ["event", ever("eventRouters") && routerMark(2.5, { hasEvent: true })],
    ["link down", ever("down") && link(left, right, true)],
    ...[...kinds.keys()].filter(used).sort().map(kind => [kind, messageMark(kind, 6, "")]),
    ["other prefixes", any((panel, view) => view.said.length < panel.messages.length) && messageMark("", 6, "")],
  ];
  const key = svg("g", { "font-family": FONT });
  let [x, y] = [0, 12];
  for (const [meaning, mark] of entries.filter(([, drawn]) => drawn)) {
    const needed = 36 + textWidth(meaning, NOTE_SIZE);
    if (x && x + needed > width) [x, y] = [0, y + 23];
    key.append(svg("g", { transform: placeAt([x + 12, y]) }, mark, text(15, 4.5, NOTE_SIZE, meaning)));
    x += needed;
  }
  return [key, y + 16];
}
