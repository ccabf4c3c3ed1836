// An action's rows for a period, fetched only for the entities that are wanted, and again when they are old.

import { callAction } from "./site.js";

const BATCH = 100;
const REST = 10; // times as long as a fetch took, so that an open page costs a slow host little

export class Figures {
  error = null;
  #rows = new Map(); // by entity id
  #versions = new Map();
  #question = "";
  #isFetching = false;
  #restsUntil = 0;

  /** `list` is the response's field. Old rows are fetched at most once in `pause` milliseconds. */
  constructor(action, list, pause) {
    Object.assign(this, { action, list, pause });
  }

  /** Return a row: undefined while it is on its way, null if the action gave none. */
  get(entityId) {
    return this.#rows.get(entityId);
  }

  /** Say what the action is asked. Another question drops all rows. */
  ask(fields) {
    if (this.#question === JSON.stringify(fields)) return;
    this.#question = JSON.stringify(fields);
    this.#rows.clear();
    this.#versions.clear();
    this.error = null;
    this.#restsUntil = 0;
  }

  /** `wanted` has pairs of an entity id and a version. A row is old once its version has changed. */
  async fetch(page, wanted) {
    const question = this.#question;
    const isRested = Date.now() >= this.#restsUntil;
    if (this.#isFetching || question === "null" || (this.error && !isRested)) return;
    const due = wanted.filter(([id, version]) => !this.#rows.has(id) || (isRested && this.#versions.get(id) !== version));
    if (!due.length) return;
    const started = Date.now();
    this.#isFetching = true;
    try {
      for (let start = 0; start < due.length && page.isConnected; start += BATCH) {
        const batch = due.slice(start, start + BATCH);
        const response = await callAction(page.hass, this.action, { ...JSON.parse(question), entity_id: batch.map(([id]) => id) });
        if (question !== this.#question) return;
        for (const [id, version] of batch) {
          this.#rows.set(id, response[this.list].find((row) => row.entity_id === id) ?? null);
          this.#versions.set(id, version);
        }
        this.error = null;
        page.update();
      }
    } catch (error) {
      if (question === this.#question) this.error = error;
    } finally {
      if (question === this.#question) this.#restsUntil = Date.now() + Math.max(this.pause, REST * (Date.now() - started));
      this.#isFetching = false;
      page.update();
    }
  }
}
