// Pan and zoom on a canvas, by mouse, wheel, touch and keyboard.
// `target` has panBy(dx, dy), zoomBy(factor, [x, y]), reset(), hover(point) and tap(point). zoomBy says whether it did.
// Its `grab(point, pointerType)` may return an object with move(point) and drop(point), which then gets the drag.
const KEYS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
export const ZOOM_STEP = 1.6;

export function listenTo(canvas, target) {
  const pointers = new Map();
  let press = null;
  const pointOf = ({ clientX, clientY }) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };
  const apart = ([x, y], [otherX, otherY]) => Math.hypot(x - otherX, y - otherY);

  canvas.onpointerdown = (event) => {
    const point = pointOf(event);
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, point);
    press = pointers.size === 1 ? { point, moved: false, held: target.grab?.(point, event.pointerType) } : { moved: true };
  };
  canvas.onpointermove = (event) => {
    const [point, before] = [pointOf(event), pointers.get(event.pointerId)];
    if (!before) return target.hover(point);
    press.moved ||= apart(point, press.point) > 5;
    if (!press.moved) return;
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, point);
    if (other) target.zoomBy(apart(point, other) / (apart(before, other) || 1), other);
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

// Its size follows its box, and the screen's density.
export function freshPen(canvas) {
  const [across, down] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  return pen;
}

export function placeTooltip(tooltip, canvas, [x, y], text) {
  Object.assign(tooltip, { hidden: false, textContent: text });
  tooltip.style.left = `${Math.max(Math.min(x + 16, canvas.clientWidth - tooltip.offsetWidth), 0)}px`;
  tooltip.style.top = `${y + 20 + tooltip.offsetHeight > canvas.clientHeight ? y - 20 - tooltip.offsetHeight : y + 20}px`;
}
