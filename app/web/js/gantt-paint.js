// Paints lanes of bars. The work grows with the pixels, not with the number of bars.

import { amount, shortened, ticks } from "./format.js";
import { barName } from "./lanes.js";

export const AXIS = 24;
const NARROWEST = 3; // pixels; bars below this are painted together

export const laneHeight = (lanes) => (lanes.length > 12 ? 22 : lanes.length > 4 ? 32 : 42);

/** The position of the first bar that ends after this time, or the number of bars. */
export function barAfter(bars, time) {
  let [low, high] = [0, bars.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    [low, high] = bars[middle].end > time ? [low, middle] : [middle + 1, high];
  }
  return low;
}

/** Returns where the time axis lies, for the pointer. */
export function paintLanes(context, width, colour, { lanes, from, to, picked, mark, barNoun }) {
  const widest = (texts) => Math.max(0, ...texts.map((text) => context.measureText(text).width));
  const names = lanes.map((lane) => fitted(context, lane.name, width * 0.24));
  const left = widest(names) + 12;
  const right = width - (width > 520 ? widest(lanes.map((lane) => lane.note)) + 14 : 2);
  const x = (time) => left + ((right - left) * (time - from)) / (to - from);
  const pitch = laneHeight(lanes);
  const bottom = lanes.length * pitch;
  const scene = {
    x,
    from,
    to,
    left,
    right,
    picked,
    barNoun,
    colour,
    palette: colour("bars").split(/,\s*/),
  };

  context.textAlign = "center";
  for (const time of ticks(from, to, (right - left) / (50 + 7 * amount(Math.round(to)).length))) {
    context.fillStyle = colour("line");
    context.fillRect(Math.round(x(time)), 0, 1, bottom + 4);
    context.fillStyle = colour("muted");
    const label = time.toLocaleString("en", { maximumSignificantDigits: 15 });
    context.fillText(label, Math.min(x(time), width - widest([label]) / 2), bottom + 15);
  }
  lanes.forEach((lane, row) => {
    const middle = (row + 0.5) * pitch;
    [context.textAlign, context.fillStyle] = ["left", colour("ink")];
    context.fillText(names[row], 0, middle);
    [context.textAlign, context.fillStyle] = ["right", colour("muted")];
    if (width > 520) context.fillText(lane.note, width, middle);
    paintLane(context, lane, row * pitch + pitch / 10, pitch * 0.8, scene);
  });
  if (mark != null && mark >= from && mark <= to) {
    context.fillStyle = colour("lower");
    for (let y = 0; y < bottom; y += 7) context.fillRect(x(mark) - 1, y, 1.5, 4);
  }
  return { left, right };
}

function paintLane(context, { bars, limit }, top, height, scene) {
  const { x, from, to, left, right, picked, colour, palette } = scene;
  const box = (start, end) => {
    const [near, far] = [Math.max(x(start), left), Math.min(x(end), right)];
    context.beginPath();
    context.roundRect(near, top, Math.max(far - near - 1, 1), height, far - near > 8 ? 3 : 0);
    return [near, far];
  };
  if (limit > from) {
    box(0, limit);
    [context.fillStyle, context.strokeStyle] = [colour("sunken"), colour("line")];
    context.fill();
    context.stroke();
  }
  const sliver = (NARROWEST * (to - from)) / (right - left);
  for (let at = barAfter(bars, from); at < bars.length && bars[at].start < to;) {
    const bar = bars[at];
    const next = Math.max(barAfter(bars, Math.max(bar.start, from) + sliver), at + 1);
    const [near, far] = box(bar.start, bars[next - 1].end);
    context.fillStyle = palette[next > at + 1 ? 0 : hash(String(bar.id)) % palette.length];
    context.fill();
    if (far - near > 30) {
      [context.textAlign, context.fillStyle] = ["center", colour("bar-ink")];
      context.fillText(
        fitted(context, barName(scene.barNoun, bar), far - near - 7, 9),
        (near + far - 1) / 2,
        top + height / 2 + 0.5,
      );
    }
    at = next;
  }
  if (
    picked?.lane.bars === bars &&
    picked.bar &&
    picked.bar.end >= from &&
    picked.bar.start <= to
  ) {
    box(picked.bar.start, picked.bar.end);
    [context.strokeStyle, context.lineWidth] = [colour("ink"), 2];
    context.stroke();
    context.lineWidth = 1;
  }
}

/** As much of the text as fits, or nothing if that is fewer characters than `least`. */
function fitted(context, text, room, least = 1) {
  for (
    let length = Math.min(text.length, Math.floor(room / 4));
    length >= Math.min(least, text.length) && length > 0;
    length--
  ) {
    const shown = shortened(text, length);
    if (context.measureText(shown).width <= room) return shown;
  }
  return "";
}

/** So that a job keeps its colour from one solution to the next. */
function hash(text) {
  let sum = 7;
  for (const character of text.slice(-40)) sum = (sum * 31 + character.codePointAt(0)) % 1_000_003;
  return sum;
}
