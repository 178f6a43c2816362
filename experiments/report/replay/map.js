/* Draws maps and their key as SVG. Every style is an attribute, so that a saved frame needs no style sheet. */
/* exported drawKey, drawMap, drawMessages, drawRouter, layOut, svg */
"use strict";

const content = JSON.parse(document.getElementById("content").textContent);
const INK = "#1a1a1a", GREY = "#9a9a9a", BLUE = "#005a8f", ORANGE = "#e69f00", LOOP = "#d4148c";
const HEADING_HEIGHT = 46;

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

function svg(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  for (const child of children) if (child) element.append(child);
  return element;
}

const placeAt = ([x, y]) => `translate(${x.toFixed(1)} ${y.toFixed(1)})`;
const line = (a, b, style) => svg("path", { d: `M${a}L${b}`, ...style });
const text = (x, y, size, words, style = {}) => svg("text", { x, y, "font-size": size, ...style }, words);
const angle = (a, b) => (Math.atan2(b[1] - a[1], b[0] - a[0]) * 180) / Math.PI;
const gap = (a, b) => Math.hypot(b[0] - a[0], b[1] - a[1]);

/* Where the routers lie in a map of this size, and how large they are. */
function layOut(width, height, camera) {
  const margin = content.routers.length > 40 ? 16 : 42, [wide, high] = content.size;
  const free = [width - 2 * margin, height - HEADING_HEIGHT - 2 * margin];
  const scale = camera.zoom * Math.min(free[0] / (wide || 0.01), free[1] / (high || 0.01));
  const middle = [width / 2, (height + HEADING_HEIGHT) / 2];
  const points = content.points.map(point =>
    point.map((at, axis) => Math.round(10 * (middle[axis] + scale * (at - camera.centre[axis]))) / 10));
  return { width, height, scale, middle, points, radius: Math.max(2.5, Math.min(16, 0.36 * scale * content.spacing)) };
}

function routerMark(radius, { label = "", isAnchor, isActive, isLost, isStopped, hasEvent, isChosen }) {
  const ring = (r, style) => svg("circle", { r, fill: "none", ...style });
  const fill = isStopped ? "#ddd" : isLost ? INK : isAnchor ? "#f0e442" : "#fff";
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

function arrow(from, to, radius, colour, weight) {
  const tip = Math.max(0.45 * gap(from, to), Math.min(gap(from, to) - 1.4 * radius, 2.4 * radius));
  const head = weight * (1.2 + 0.2 * radius);
  return svg("path", {
    d: `M0 0H${tip - 2 * head}v${head}L${tip} 0l${-2 * head} ${-head}V0`,
    transform: `${placeAt(from)} rotate(${angle(from, to).toFixed(1)})`,
    fill: colour, stroke: colour, "stroke-width": weight * (0.6 + radius / 9), "stroke-linejoin": "round",
  });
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
  const { distance, hops, search } = moment.states[router], isLost = panel.hasRoutes && distance === null;
  const arrows = (moment.bestOnly ? hops.slice(0, 1) : hops).map((hop, rank) => {
    const loops = moment.loop.some(([a, b]) => a === router && b === hop);
    return arrow(points[router], points[hop], radius, loops ? LOOP : BLUE, loops ? 1.6 : rank ? 0.55 : 1);
  });
  const mark = routerMark(radius, {
    label: isLost ? "∞" : panel.hasRoutes ? String(distance) : "",
    isAnchor: distance === 0 || moment.anchors.includes(router),
    isActive: Boolean(search),
    isLost,
    isStopped: router in moment.stopped,
    hasEvent: moment.eventRouters.includes(router),
    isChosen: router === chosen,
  });
  return [svg("g", {}, ...arrows), svg("g", { transform: placeAt(points[router]), "data-router": router }, mark)];
}

/* Beside the router. Near the edge of the map, where a long name would be cut off, it goes below. */
function drawName({ width, points, radius }, router) {
  const [x, y] = points[router], name = content.routers[router], size = Math.max(11, 0.9 * radius);
  const away = 1.35 * radius + 4, wanted = content.nameAngles[router];
  const room = Math.cos(wanted) > 0 ? width - x : x;
  const direction = room > away + 0.6 * size * name.length ? wanted : Math.PI / 2;
  const [across, down] = [Math.cos(direction), Math.sin(direction)];
  return text(x + away * across, y + (away + size / 2) * down + size / 3, size, name,
    { "text-anchor": across > 0.3 ? "start" : across < -0.3 ? "end" : "middle" });
}

/* All but the messages. Returns the drawing, and each router's parts of it, to be replaced as its state changes. */
function drawMap(panel, moment, layout, chosen) {
  const { points, radius } = layout;
  const routers = points.map((_, router) => drawRouter(panel, moment, layout, chosen, router));
  const named = new Set([chosen, ...moment.eventRouters, ...moment.eventLinks.flat(), ...moment.loop.flat()]);
  const names = points.map((_, router) =>
    (radius >= 11 || points.length <= 40 || named.has(router)) && drawName(layout, router));
  const halo = { stroke: "#fff", "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke" };
  const map = svg("g", { "font-family": "system-ui, sans-serif" },
    ...moment.loop.map(([a, b]) => loopBand(points[a], points[b], radius)),
    ...moment.eventLinks.map(([a, b]) => eventBand(points[a], points[b], radius)),
    ...content.links.map(([a, b], index) => link(points[a], points[b], moment.down.includes(index))),
    ...routers.map(([arrows]) => arrows),
    ...routers.map(([, mark]) => mark),
    svg("g", halo, ...names));
  return { map, routers };
}

/* The messages that are under way, and the heading. Each keeps to the right of its link. */
function drawMessages(panel, moment, { width, height, points, radius }) {
  const layer = svg("g", { "font-family": "system-ui, sans-serif" }), size = 2.2 + 0.33 * radius;
  for (const { from, to, progress, kind, isLatest } of moment.travelling) {
    const [a, b] = [points[from], points[to]], clear = Math.min(1.4 * radius + size, gap(a, b) / 3);
    const along = clear + progress * (gap(a, b) - 2 * clear);
    const place = `${placeAt(a)} rotate(${angle(a, b).toFixed(1)}) ${placeAt([along, 1.5 * size])}`;
    if (isLatest) layer.append(svg("circle", { r: 2 * size, transform: place, fill: "none", stroke: INK }));
    layer.append(messageMark(kind, size, place));
  }
  const looping = [...new Set(moment.loop.map(([router]) => content.routers[router]))].sort();
  layer.append(
    svg("rect", { width, height: HEADING_HEIGHT, fill: "#fff", opacity: 0.9 }),
    text(8, 20, 17, panel.name, { "font-weight": 700 }),
    text(8, 39, 13, moment.tally, { class: "tally", fill: "#444" }),
    text(8, height - 8, 13, moment.caption, { fill: BLUE }),
    text(width - 8, 20, 15, looping.length ? `LOOP: ${looping.join(", ").slice(0, width / 16)}` : "",
      { class: "loop", "text-anchor": "end", "font-weight": 700, fill: LOOP }));
  return layer;
}

/* Explains the marks that these views of a prefix use. Returns the drawing and its height. */
function drawKey(width, views) {
  const [left, right] = [[-9, 0], [9, 0]], any = test => content.panels.some((panel, at) => test(panel, views[at]));
  const used = kind => any((panel, view) => view.said.some(([, said]) => panel.texts[said][0] === kind));
  const ever = part => any(panel => panel.scenes.some(scene => Object.keys(scene[part]).length));
  const entries = [
    ["router and distance", routerMark(8, { label: "2" })],
    ["anchor", routerMark(7, { label: "0", isAnchor: true })],
    ["ACTIVE", any(panel => panel.states.some(state => state[4])) && routerMark(6, { isActive: true })],
    ["no route", routerMark(8, { label: "∞", isLost: true })],
    ["crashed or frozen", ever("stopped") && routerMark(8, { isStopped: true })],
    ["next hop", arrow(left, [31, 0], 7, BLUE, 1)],
    ["loop", any((panel, view) => view.loops.length) &&
      svg("g", {}, loopBand([-4, 0], [4, 0], 2), arrow(left, [31, 0], 7, LOOP, 1.2))],
    ["event", ever("eventLinks") && eventBand([-6, 0], [6, 0], 4)],
    ["event", ever("eventRouters") && routerMark(2.5, { hasEvent: true })],
    ["link down", ever("down") && link(left, right, true)],
    ...[...kinds.keys()].filter(used).sort().map(kind => [kind, messageMark(kind, 6, "")]),
    ["other prefixes", any((panel, view) => view.said.length < panel.messages.length) && messageMark("", 6, "")],
  ];
  const key = svg("g", { "font-family": "system-ui, sans-serif" });
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = "13px system-ui, sans-serif";
  let [x, y] = [0, 12];
  for (const [meaning, mark] of entries.filter(([, drawn]) => drawn)) {
    const needed = 36 + ruler.measureText(meaning).width;
    if (x && x + needed > width) [x, y] = [0, y + 23];
    key.append(svg("g", { transform: placeAt([x + 12, y]) }, mark, text(15, 4.5, 13, meaning)));
    x += needed;
  }
  return [key, y + 16];
}
