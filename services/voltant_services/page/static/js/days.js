// Which day the screen shows: today from the event stream, or a draft or a driven day, which are asked for.
//
// The store's `base` is that day's scene. `scene` is the same, or else the day as a move that is being tried would leave it.

import { call } from "./api.js";
import { liveScene } from "./scene-live.js";
import { otherDayScene } from "./scene-replay.js";

const DAY_MS = 2000;
const LIST_MS = 5000;

const withRoutes = (plan, { routes, unserved }) => ({
  ...plan,
  routes: [...plan.routes.filter(({ vehicle }) => !routes.some((route) => route.vehicle === vehicle)), ...routes],
  unserved: [...plan.unserved, ...unserved],
});

export function followDays(store, shapes, notify) {
  let other = null; // the document of the day in `date`
  let asked = 0;

  function sceneOf(preview) {
    const changed = (plan) => (preview ? withRoutes(plan, preview) : plan);
    if (other) return otherDayScene(changed(other), shapes, store.today);
    return preview ? liveScene(store.stream.fleet, changed(store.stream.plan)) : store.today;
  }

  function show() {
    if (!store.today) return;
    const base = sceneOf(null);
    store.set({ base, scene: store.preview ? sceneOf(store.preview) : base });
  }

  async function fetchDay() {
    const { date } = store;
    const question = ++asked;
    const answer = await call("GET", `api/days/${encodeURIComponent(date)}`).catch((error) => error);
    if (question !== asked || date !== store.date) return;
    if (answer instanceof Error) {
      if (answer.status !== 404 && answer.status !== 422) return;
      notify(answer.message, "bad");
      return showDay(null);
    }
    if (JSON.stringify(answer) === JSON.stringify(other)) return;
    other = answer;
    show();
  }

  async function fetchList() {
    const answer = await call("GET", "api/days").catch(() => null);
    if (answer) store.set({ days: answer.days });
  }

  /** Resolves when that day is shown. Null is today, whichever date that is. */
  async function showDay(date) {
    const wanted = date === store.today?.date ? null : date;
    if (wanted === store.date) return;
    history.replaceState(null, "", wanted ? `?${new URLSearchParams({ date: wanted })}` : location.pathname);
    store.clear();
    store.set({ date: wanted });
    if (wanted) return fetchDay();
    other = null;
    show();
  }

  const isFollowing = () => store.connection === "live" && Boolean(store.today?.date) && !document.hidden;
  async function refresh() {
    if (isFollowing()) await Promise.all([fetchList(), store.date && fetchDay()]);
  }

  store.set({ date: new URLSearchParams(location.search).get("date") });
  store.watch(["stream"], () => {
    if (!store.stream) return;
    const before = store.today?.date;
    store.set({ today: liveScene(store.stream.fleet, store.stream.plan) });
    if (store.date && (store.date === store.today.date || !store.today.date)) showDay(null);
    if (store.today.date !== before) refresh();
    if (!other) show();
  });
  store.watch(["preview"], show);
  // A driven day no longer changes.
  const isStale = () => store.date && (other?.date !== store.date || other.state !== "driven");
  const poll = async () => {
    if (isFollowing() && isStale()) await fetchDay();
    setTimeout(poll, DAY_MS);
  };
  poll();
  setInterval(() => isFollowing() && fetchList(), LIST_MS);
  return { showDay, refresh };
}
