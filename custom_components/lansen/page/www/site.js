// The devices and the problems, as the integration sends them.

const RETRY = 5000;

export class Site {
  devices = new Map(); // by entry id
  problems = [];
  isLoaded = false;
  error = null;
  #stop = null;

  constructor(changed) {
    this.changed = changed;
  }

  /** Subscribe, and again after each reconnection. Home Assistant may be back before the integration is. */
  start(connection, language) {
    this.stop();
    let unsubscribe, timer, isStopped;
    const subscribe = async () => {
      clearTimeout(timer);
      unsubscribe = null;
      try {
        const command = { type: "lansen/page/subscribe", language };
        unsubscribe = await connection.subscribeMessage((news) => isStopped || this.#take(news), command, { resubscribe: false });
        if (isStopped) unsubscribe();
      } catch (error) {
        if (isStopped) return;
        this.error = error;
        timer = setTimeout(subscribe, RETRY);
        this.changed();
      }
    };
    connection.addEventListener("ready", subscribe);
    this.#stop = () => {
      isStopped = true;
      clearTimeout(timer);
      connection.removeEventListener("ready", subscribe);
      unsubscribe?.().catch(() => {}); // a lost connection has ended it already
    };
    subscribe();
  }

  stop() {
    this.#stop?.();
    this.#stop = null;
  }

  #take({ is_first, devices, problems }) {
    if (is_first) this.devices.clear();
    for (const [entry_id, device] of Object.entries(devices)) {
      if (device) this.devices.set(entry_id, { ...device, entry_id });
      else this.devices.delete(entry_id);
    }
    this.problems = problems ?? this.problems;
    this.isLoaded = true;
    this.error = null;
    this.changed();
  }

  get meters() {
    return [...this.devices.values()].flatMap((device) => device.meters.map((meter) => ({ ...meter, device })));
  }

  get rooms() {
    const devices = [...this.devices.values()].filter((device) => device.room);
    return devices.map((device) => ({ ...device.room, name: device.name, device }));
  }
}

/** Return an area's name and its floor. */
export function placeOf(hass, areaId) {
  const area = hass.areas[areaId];
  return { area: area?.name, floor: hass.floors[area?.floor_id] };
}

/** Call one of the integration's actions, and return its response. */
export async function callAction(hass, service, service_data) {
  const call = { type: "call_service", domain: "lansen", service, service_data, return_response: true };
  return (await hass.callWS(call)).response;
}
