/* Text in SVG, which neither wraps nor keeps clear of anything by itself. */
/* exported FONT, paragraph, placeLabels, svg, text, textWidth, wrap */
"use strict";

const FONT = "system-ui, sans-serif", LINE = 1.2, SMALLEST_TEXT = 8;
const ruler = document.createElement("canvas").getContext("2d");

function svg(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  for (const child of children) if (child) element.append(child);
  return element;
}

/* `words` is one line, or a list of lines. `y` is the baseline of the first. */
function text(x, y, size, words, style = {}) {
  const lines = [words].flat(), span = (each, at) => svg("tspan", { x, y: y + at * LINE * size }, each);
  return svg("text", { x, y, "font-size": size, ...style }, ...(lines.length > 1 ? lines.map(span) : lines));
}

function textWidth(words, size, weight = 400) {
  const font = `${weight} ${size}px ${FONT}`;
  if (font !== textWidth.font) ruler.font = textWidth.font = font; // setting a font is slow
  return ruler.measureText(words.trimEnd()).width;
}

/* Lines end after a space or a slash. A word that is wider than a line ends where it must. */
function wrap(words, size, width, weight) {
  const fits = part => textWidth(part, size, weight) <= width, lines = [""];
  for (const word of words.match(/[^ /]*[ /]+|[^ /]+/g) || []) {
    for (const piece of fits(word) ? [word] : [...word]) {
      if (fits(lines[lines.length - 1] + piece)) lines[lines.length - 1] += piece;
      else lines.push(piece);
    }
  }
  return lines;
}

/* Text in a box. It wraps, and then shrinks. Only what does not fit at the smallest size is left out. */
function paragraph(words, { x, y, width, height }, largest, style = {}) {
  for (let size = largest; ; size -= 0.5) {
    const lines = wrap(words, size, width, style["font-weight"]), room = Math.floor(height / (LINE * size) + 0.01);
    if (lines.length <= room) return text(x, y + size, size, lines, style);
    if (size <= SMALLEST_TEXT) {
      return text(x, y + size, size, [...lines.slice(0, room - 1), `${lines[room - 1].slice(0, -2)}…`], style);
    }
  }
}

/* A box is [left, top, right, bottom]. */
const overlap = (a, b) =>
  Math.max(0, Math.min(a[2], b[2]) - Math.max(a[0], b[0])) * Math.max(0, Math.min(a[3], b[3]) - Math.max(a[1], b[1]));

const grown = box => box.map((side, at) => side + (at < 2 ? -10 : 10));

/* The length of the part of a line that lies within a box. */
function crossing(box, [a, b]) {
  let [enters, leaves] = [0, 1];
  for (const axis of [0, 1]) {
    const ends = [box[axis], box[axis + 2]].map(side => (side - a[axis]) / (b[axis] - a[axis] || 1e-9));
    [enters, leaves] = [Math.max(enters, Math.min(...ends)), Math.min(leaves, Math.max(...ends))];
  }
  return Math.max(0, leaves - enters) * Math.hypot(b[0] - a[0], b[1] - a[1]);
}

/* Chooses for each label the option that covers least. An option has a `box`, and a `penalty` of its own.

It is worst to leave `bounds`, then to cover one of the `marks` or another label. It is less bad to cross one of the
`lines`, or to come near a mark, or near a line, along which messages pass.
*/
function placeLabels(labels, marks, lines, bounds) {
  const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);
  // Only what lies in a label's area can be in its way. A map that is dragged has no time to try the rest.
  const areas = labels.map(options =>
    grown([0, 1, 2, 3].map(side => (side < 2 ? Math.min : Math.max)(...options.map(({ box }) => box[side])))));
  const fixedCosts = labels.map((options, at) => {
    const nearMarks = marks.filter(mark => overlap(areas[at], mark));
    const nearLines = lines.filter(each => crossing(areas[at], each));
    return options.map(({ box, penalty }) => penalty + 20 * (overlap(box, box) - overlap(box, bounds)) +
      sum(nearMarks, mark => 6 * overlap(box, mark) + 0.5 * overlap(box, grown(mark))) +
      sum(nearLines, each => 5 * crossing(box, each) + crossing(grown(box), each)));
  });
  const chosen = [];
  for (let round = 0; round < 3; round++) { // in later rounds, early labels make way for late ones
    labels.forEach((options, at) => {
      const others = chosen.filter(({ box }, other) => other !== at && overlap(areas[at], box));
      const costs = options.map(({ box }, index) =>
        fixedCosts[at][index] + 10 * sum(others, other => overlap(box, other.box)));
      chosen[at] = options[costs.indexOf(Math.min(...costs))];
    });
  }
  return chosen;
}
