// What all views share: the scene, and what the user has chosen in it.

export function createStore(initial) {
  const listeners = [];
  const store = {
    scene: null,
    selection: null, // { type: "van" | "order" | "charger", id }
    draft: null, // { at, drop }: the places of an order being written
    picking: null, // { hint, take }: who wants the next click on the map
    changes: [],
    news: null, // the change that has just come
    history: null, // { id, entries, error }: of the order that was last chosen
    ground: null, // { tiles, attribution, roads, has_streets, has_addresses, credit }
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
      store.set({ selection: { type, id }, draft: null });
    },
    clear() {
      store.set({ selection: null, draft: null });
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
