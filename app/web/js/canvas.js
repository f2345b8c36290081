// A canvas that is sharp on any screen, and repaints itself when its size or the colours change.

import { h } from "./dom.js";

const dark = matchMedia("(prefers-color-scheme: dark)");

/** `paint(context, width, colour)` draws, where `colour("ink")` is the style sheet's --ink. */
export function makeCanvas(attributes, heightOf, paint) {
  const element = h("canvas", { tabindex: 0, role: "application", ...attributes });
  let frame = 0;

  function draw() {
    frame = 0;
    const [width, height] = [element.clientWidth, heightOf()];
    if (!width) return;
    element.style.height = `${height}px`;
    [element.width, element.height] = [width, height].map((size) =>
      Math.round(size * devicePixelRatio),
    );
    const [context, style] = [element.getContext("2d"), getComputedStyle(element)];
    const colour = (name) => style.getPropertyValue(`--${name}`).trim();
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = `12px ${style.fontFamily}`;
    context.textBaseline = "middle";
    paint(context, width, colour);
  }

  const redraw = () => (frame ||= requestAnimationFrame(draw));
  const recolour = () =>
    element.isConnected ? redraw() : dark.removeEventListener("change", recolour);
  new ResizeObserver(redraw).observe(element);
  dark.addEventListener("change", recolour);
  return { element, redraw };
}

/** A listener that runs the action for a key, if there is one. */
export function onKeys(actions) {
  return (event) => {
    if (!actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
  };
}

export const clamp = (value, low, high) => Math.max(Math.min(value, high), low);
