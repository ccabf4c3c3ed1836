// The period that the user has chosen. Dates are ISO texts, in Home Assistant's time zone.

import { field, select } from "./controls.js";
import { h } from "./dom.js";

const CHOICES = ["this_month", "last_month", "this_year", "dates"];
const DAY = 86_400_000;

export function addDays(date, days) {
  return new Date(Date.parse(date) + days * DAY).toISOString().slice(0, 10);
}

export class Period {
  choice = CHOICES[0];
  #dates = {};
  #format;

  constructor(timeZone) {
    this.#format = new Intl.DateTimeFormat("sv", { timeZone }); // Swedish dates are ISO's
  }

  /** Its first and its last day. */
  get days() {
    const today = this.#format.format();
    const month = `${today.slice(0, 8)}01`;
    const before = addDays(month, -1);
    return {
      this_month: { first: month, last: today },
      last_month: { first: `${before.slice(0, 8)}01`, last: before },
      this_year: { first: `${today.slice(0, 5)}01-01`, last: today },
      dates: this.#dates,
    }[this.choice];
  }

  /** In days. */
  get length() {
    const { first, last } = this.days;
    return (Date.parse(last) - Date.parse(first)) / DAY + 1;
  }

  /** An action's `since` and `at`, or null while the dates make no period. */
  get fields() {
    const { first, last } = this.days;
    // While a year is being typed it has fewer than four digits, or more.
    if (![first, last].every((date) => /^[12]\d{3}-/.test(date)) || first > last) return null;
    return last < this.#format.format() ? { since: first, at: addDays(last, 1) } : { since: first };
  }

  controls({ words: { text }, update }) {
    const choose = (choice) => {
      this.#dates = this.days;
      this.choice = choice;
      update();
    };
    const date = (end) => {
      const onchange = (event) => {
        this.#dates = { ...this.#dates, [end]: event.target.value };
        update();
      };
      return field(text(`${end}_day`), h("input", { type: "date", value: this.#dates[end], max: this.#format.format(), onchange }));
    };
    const choices = CHOICES.map((choice) => [choice, text(choice)]);
    return [field(text("period"), select(this.choice, choices, choose)), this.choice === "dates" && ["first", "last"].map(date)];
  }
}
