// Turns the mouse and fingers on a mesh's canvas into turns, moves, zooms and taps.
const TAP_REACH_PX = { mouse: 4, pen: 8, touch: 10 };

function followGestures(mesh, onTap) {
  const { canvas } = mesh;
  const held = new Map();
  const placeOf = (event) => ({ x: event.clientX, y: event.clientY });
  const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
  const isStill = (event) => distance(held.get(event.pointerId), placeOf(event)) <= TAP_REACH_PX[event.pointerType];
  // A press is a tap until it moves, or a second finger joins it.
  let isTap = false;

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    held.set(event.pointerId, placeOf(event));
    isTap = held.size === 1;
  });

  canvas.addEventListener("pointermove", (event) => {
    const [before, now] = [held.get(event.pointerId), placeOf(event)];
    if (!before) return;
    const [dx, dy] = [now.x - before.x, now.y - before.y];
    const startsToScroll = event.pointerType !== "mouse" && Math.abs(dy) > Math.abs(dx);
    if (isTap && (isStill(event) || startsToScroll)) return;
    isTap = false;
    held.set(event.pointerId, now);
    const other = [...held.values()].find((place) => place !== now);
    if (other) {
      mesh.move(dx / 2, dy / 2);
      mesh.zoom(distance(now, other) / distance(before, other) || 1, { x: (now.x + other.x) / 2, y: (now.y + other.y) / 2 });
    } else if (event.shiftKey) mesh.move(dx, dy);
    else mesh.turn(dx, dy);
  });

  canvas.addEventListener("pointerup", (event) => {
    if (held.has(event.pointerId) && isTap && isStill(event)) onTap(placeOf(event));
    held.delete(event.pointerId);
  });
  canvas.addEventListener("pointercancel", (event) => held.delete(event.pointerId));
  // The browser would scroll with two fingers too.
  canvas.addEventListener("touchmove", (event) => event.touches.length > 1 && event.cancelable && event.preventDefault(), { passive: false });

  // The wheel alone scrolls the page. A pinch on a touchpad comes as the wheel with Ctrl.
  function onWheel(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    mesh.zoom(Math.exp(-clamp(event.deltaY, -25, 25) / 100), placeOf(event));
  }
  canvas.addEventListener("wheel", onWheel, { passive: false });
}
