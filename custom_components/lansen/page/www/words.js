// Texts, numbers and times as the user's profile wants them.

import { LANGUAGES, TEXTS } from "./texts.js";

// A locale for each number format that a profile can choose
const NUMBERS = { comma_decimal: "en-US", decimal_comma: "de", space_comma: "sv", quote_decimal: "de-CH" };
const STEPS = [["day", 86400, 2], ["hour", 3600, 2], ["minute", 60, 1]];

export class Words {
  #column;
  #numbers = new Map();
  #numberLocale;
  #isGrouped;

  constructor(locale, timeZone) {
    // Home Assistant's English has no region, and dates differ by it.
    const language = navigator.language.startsWith(`${locale.language}-`) ? navigator.language : locale.language;
    const hourCycle = { 12: "h12", 24: "h23" }[locale.time_format];
    this.#column = Math.max(LANGUAGES.indexOf(locale.language.split("-")[0]), 0);
    this.#numberLocale = locale.number_format === "system" ? undefined : NUMBERS[locale.number_format] ?? locale.language;
    this.#isGrouped = locale.number_format !== "none";
    this.moments = new Intl.DateTimeFormat(language, { dateStyle: "medium", timeStyle: "short", timeZone, hourCycle });
    this.days = new Intl.DateTimeFormat(language, { dateStyle: "medium", timeZone: "UTC" });
    this.relative = new Intl.RelativeTimeFormat(language);
    this.compare = new Intl.Collator(language, { numeric: true }).compare;
  }

  text = (key, values) => TEXTS[key][this.#column].replace(/\{(\w+)\}/g, (_, name) => values[name]);

  number(value, places = 0) {
    if (!this.#numbers.has(places)) {
      const options = { minimumFractionDigits: places, maximumFractionDigits: places, useGrouping: this.#isGrouped };
      this.#numbers.set(places, new Intl.NumberFormat(this.#numberLocale, options));
    }
    return this.#numbers.get(places).format(value);
  }

  /** A meter's figure, with as many places as its sensor shows. */
  amount(value, unit) {
    return `${this.number(value, unit === "m³" ? 3 : 2)}\u00a0${unit}`;
  }

  /** `time` is an ISO text, or milliseconds. */
  moment(time) {
    return this.moments.format(new Date(time));
  }

  day(date) {
    return this.days.format(new Date(date));
  }

  ago(time) {
    const seconds = (Date.now() - new Date(time)) / 1000;
    const [unit, size] = STEPS.find(([, size, least]) => seconds >= size * least) ?? [];
    return unit ? this.relative.format(-Math.floor(seconds / size), unit) : this.text("just_now");
  }
}
