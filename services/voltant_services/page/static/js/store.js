// What all views share: the scene, and what the user has chosen in it.

export function createStore(initial) {
  const listeners = [];
  const store = {
    scene: null,
    selection: null, // { type: "van" | "order" | "charger", id }
    draft: null, // { at, drop }: the places of an order being written
    task: null, // { name: "move", move } or { name: "edit", type, id }: what is being done to the selection
    preview: null, // the server's answer to the move that is being tried
    date: null, // of the day that is shown; null for today
    days: [], // those that can be shown
    role: null, // "api" may change things, and "read" may not
    picking: null, // { hint, take }: who wants the next click on the map
    changes: [],
    news: null, // the change that has just come
    history: null, // { id, entries, error }: of the order that was last chosen
    ground: null, // { tiles, attribution, roads, has_streets, has_addresses, credit }
    night: null, // the schedule at the depot, as `/api/night` gives it
    problems: [], // of the system itself
    connection: "connecting",
    ...initial,

    /** Call `listener` now, and after any of the named fields is set. */
    watch(fields, listener) {
      listeners.push({ fields, listener });
      listener();
    },
    set(values) {
      Object.assign(store, values);
      for (const { fields, listener } of listeners) if (fields.some((field) => field in values)) listener();
    },
    select(type, id) {
      store.set({ selection: { type, id }, draft: null, task: null });
    },
    clear() {
      store.set({ selection: null, draft: null, task: null });
    },
    startTask(task) {
      store.set({ task, draft: null });
    },
    endTask() {
      store.set({ task: null });
    },
    /** The shown day's date, where a request has to name it. */
    get draftDate() {
      return store.scene?.state === "draft" ? store.scene.date : undefined;
    },
    /** Whether this user may change the day that is shown. */
    get mayChange() {
      return store.role === "api" && Boolean(store.scene) && store.scene.state !== "driven";
    },
    isSelected: (type, id) => store.selection?.type === type && store.selection.id === id,
    /** The chosen van, order or charger as it now is. */
    get selected() {
      return store.selection && store.scene?.[`${store.selection.type}s`].get(store.selection.id);
    },
    /** The id of the chosen van, or of the van that has the chosen order. */
    get focusedVan() {
      return store.selection?.type === "van" ? store.selection.id : (store.selected?.van?.id ?? null);
    },
  };
  return store;
}
