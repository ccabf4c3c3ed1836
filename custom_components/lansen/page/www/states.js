// Sensors' present values, as Home Assistant shows them.

import { NOTHING, entityButton } from "./controls.js";

export function numberOf(hass, entityId) {
  const value = parseFloat(hass.states[entityId]?.state);
  return Number.isNaN(value) ? null : value;
}

export function stateCell(hass, entityId) {
  return numberOf(hass, entityId) === null ? NOTHING : entityButton(entityId, hass.formatEntityState(hass.states[entityId]));
}
