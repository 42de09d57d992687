// Drawing on a canvas, and panning and zooming it by mouse, wheel, touch and keyboard.
const KEYS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
export const ZOOM_STEP = 1.6;

export const distance = ([x, y], [otherX, otherY]) => Math.hypot(x - otherX, y - otherY);

// `target` has draw(), panBy(dx, dy), reset(), hover(point), tap(point), and zoomBy(factor, point), which returns whether it zoomed.
// Its `grab(point, pointerType)` may return an object with move(point) and drop(point), which then gets the drag.
export function listenTo(canvas, target) {
  new ResizeObserver(() => target.draw()).observe(canvas);
  const pointers = new Map();
  let press = null;
  const pointOf = ({ clientX, clientY }) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };

  canvas.onpointerdown = (event) => {
    const point = pointOf(event);
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, point);
    press = pointers.size === 1 ? { point, moved: false, held: target.grab?.(point, event.pointerType) } : { moved: true };
  };
  canvas.onpointermove = (event) => {
    const [point, before] = [pointOf(event), pointers.get(event.pointerId)];
    if (!before) return target.hover(point);
    press.moved ||= distance(point, press.point) > 5;
    if (!press.moved) return;
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, point);
    if (other) target.zoomBy(distance(point, other) / (distance(before, other) || 1), other);
    else if (press.held) press.held.move(point);
    else target.panBy(point[0] - before[0], point[1] - before[1]);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => {
    if (!pointers.delete(event.pointerId)) return;
    const isDone = event.type === "pointerup";
    press.held?.drop(isDone && press.moved ? pointOf(event) : null);
    if (isDone && !press.moved) target.tap(pointOf(event));
  };
  canvas.onpointerleave = () => target.hover(null);
  // At the end of its range, the wheel scrolls the page as usual.
  const onWheel = (event) => target.zoomBy(ZOOM_STEP ** (-event.deltaY / (event.deltaMode ? 6 : 200)), pointOf(event)) && event.preventDefault();
  canvas.addEventListener("wheel", onWheel, { passive: false });
  canvas.tabIndex = 0;
  canvas.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in KEYS) target.panBy(...KEYS[event.key]);
    else if ("+=-".includes(event.key)) target.zoomBy(event.key === "-" ? 1 / ZOOM_STEP : ZOOM_STEP);
    else if (event.key === "0") target.reset();
    else return;
    event.preventDefault();
  };
}

// Clears the canvas, and fits its pixels to its box and to the screen's density.
export function freshPen(canvas) {
  const [across, down] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  return pen;
}

export function circle(pen, [x, y], radius, { fill, stroke, width, dashes = [] }) {
  pen.beginPath();
  pen.setLineDash(dashes);
  pen.arc(x, y, Math.max(radius, 0), 0, 2 * Math.PI);
  if (fill) Object.assign(pen, { fillStyle: fill }).fill();
  if (stroke) Object.assign(pen, { strokeStyle: stroke, lineWidth: width }).stroke();
}

// Each segment is a pair of points.
export function lines(pen, segments, { stroke, width, dashes = [] }) {
  pen.beginPath();
  for (const [from, to] of segments) {
    pen.moveTo(...from);
    pen.lineTo(...to);
  }
  pen.setLineDash(dashes);
  Object.assign(pen, { strokeStyle: stroke, lineWidth: width }).stroke();
}

// The three segments of an arrow that stops `gap` short of its target.
export function arrow(from, to, head, gap = 0) {
  const back = Math.atan2(from[1] - to[1], from[0] - to[0]);
  const along = ([x, y], angle, length) => [x + length * Math.cos(angle), y + length * Math.sin(angle)];
  const tip = along(to, back, Math.min(gap, distance(from, to)));
  return [[from, tip], ...[-0.4, 0.4].map((lean) => [tip, along(tip, back + lean, head)])];
}

// A canvas's tooltip is the element after it. With no text, it is hidden.
export function showTooltip(canvas, point, text) {
  const tooltip = Object.assign(canvas.nextElementSibling, { hidden: !text, textContent: text });
  if (!text) return;
  const [x, y] = point;
  tooltip.style.left = `${Math.max(Math.min(x + 16, canvas.clientWidth - tooltip.offsetWidth), 0)}px`;
  tooltip.style.top = `${y + 20 + tooltip.offsetHeight > canvas.clientHeight ? y - 20 - tooltip.offsetHeight : y + 20}px`;
}
