// Dragging a stop along the timeline or to another van's row. Anything with `data-drag` can be picked up:
// that names the order, and `data-kind` says which of its stops.

import { html } from "../dom.js";
import { moveTo, openKinds, othersOn, standingMove } from "./sequence.js";

const LEAST_PIXELS = 5; // less is a click
const EDGE_PIXELS = 30;
const SCROLL_PIXELS = 9;

/** The move that letting go at this point would ask for, with where to mark it. Null outside the rows. */
function targetAt({ x, y }, stop, scene) {
  const row = document.elementFromPoint(x, y)?.closest(".row");
  const van = row && scene.vans.get(row.dataset.van);
  if (!van) return null;
  const { left, width } = document.querySelector(".timeline .axis").getBoundingClientRect();
  const [from, to] = scene.span;
  const move = moveTo(van, stop, from + ((x - left) / width) * (to - from));
  const others = othersOn(van, stop);
  const index = others.findIndex(({ id, kind }) => id === move.after?.id && kind === move.after.kind);
  const pixel = (time) => left + (width * (time - from)) / (to - from);
  const earliest = index < 0 ? left : pixel(others[index].finish) + 3;
  const latest = others[index + 1] ? pixel(others[index + 1].start) - 3 : left + width;
  return { move, x: Math.min(latest, Math.max(earliest, x)), y: row.getBoundingClientRect().top };
}

function scrollNearEdges({ x, y }) {
  const scroller = document.querySelector(".timeline > .scroll");
  const { left, top, right, bottom } = scroller.getBoundingClientRect();
  if (x < left || x > right || y < top) return;
  const push = (at, low, high) => SCROLL_PIXELS * ((at > high - EDGE_PIXELS) - (at < low + EDGE_PIXELS));
  scroller.scrollBy(push(x, left, right), push(y, top, bottom));
}

function drag(down, stop, store) {
  const label = html("p", { class: "drag-label" });
  const mark = html("i", { class: "drag-mark" });
  const over = new AbortController();
  let point = null; // null until the pointer has really moved

  function follow() {
    if (over.signal.aborted) return;
    scrollNearEdges(point);
    const target = targetAt(point, stop, store.base);
    const { van, after } = target?.move ?? {};
    label.textContent = target ? `${stop.order} → ${van}, ${after ? `after ${after.id}` : "first"}` : stop.order;
    label.style.translate = `${point.x + 12}px ${point.y - 34}px`;
    mark.hidden = !target;
    if (target) mark.style.translate = `${target.x}px ${target.y}px`;
    requestAnimationFrame(follow);
  }

  function onMove({ clientX: x, clientY: y }) {
    if (!point && Math.hypot(x - down.clientX, y - down.clientY) < LEAST_PIXELS) return;
    const isFirst = !point;
    point = { x, y };
    if (!isFirst) return;
    document.body.append(label, mark);
    store.set({ dragging: true, task: null });
    follow();
  }

  function end() {
    over.abort();
    label.remove();
    mark.remove();
    if (point) store.set({ dragging: false });
  }

  function onDrop() {
    const move = point && targetAt(point, stop, store.base)?.move;
    end();
    if (!point) return;
    // The click that ends a drag would choose the row under it.
    const swallow = (event) => event.stopPropagation();
    addEventListener("click", swallow, true);
    setTimeout(() => removeEventListener("click", swallow, true));
    const order = store.base.orders.get(stop.order);
    const stays = order?.van && JSON.stringify(move) === JSON.stringify(standingMove(store.base, order, stop.kind));
    if (!move || !order || stays) return;
    store.select("order", stop.order);
    store.startTask({ name: "move", move });
  }

  const { signal } = over;
  addEventListener("pointermove", onMove, { signal });
  addEventListener("pointerup", onDrop, { signal });
  addEventListener("pointercancel", end, { signal });
  addEventListener("keydown", ({ key }) => key === "Escape" && end(), { signal });
}

export function listenForDrags(store) {
  addEventListener("pointerdown", (event) => {
    const handle = event.button === 0 && store.mayChange && event.target.closest("[data-drag]");
    const order = handle && store.base.orders.get(handle.dataset.drag);
    const kind = order && (handle.dataset.kind ?? openKinds(order)[0]);
    if (order && openKinds(order).includes(kind)) drag(event, { order: order.id, kind }, store);
  });
  store.watch(["dragging"], () => document.body.classList.toggle("dragging", Boolean(store.dragging)));
}
