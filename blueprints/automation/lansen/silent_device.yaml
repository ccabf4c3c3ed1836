blueprint:
  name: "Lansen: device gone silent"
  description: Acts when a device is no longer heard, and reminds you until it is back.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    sensors:
      name: Devices
      description: One entity of each device. Any will do, except Last seen and those of a receiver.
      selector:
        entity:
          multiple: true
          filter:
            integration: lansen
    grace:
      name: Unavailable for
      description: >-
        Counted from when the device becomes unavailable. Keep it longer than the time between two
        telegrams, so that every device is heard again after Home Assistant has been off.
      default: 15
      selector:
        number: { min: 1, max: 1440, unit_of_measurement: min, mode: box }
    remind_after:
      name: Remind after
      default: 24
      selector:
        number: { min: 1, max: 720, unit_of_measurement: h, mode: box }
    actions:
      name: Actions
      description: "`{{ names }}` lists the silent devices."
      default:
        - action: persistent_notification.create
          data:
            notification_id: "{{ this.entity_id }}"
            title: Device gone silent
            message: "Nothing is heard from: {{ names }}."
      selector:
        action:
    end_actions:
      name: Actions when all are heard again
      default:
        - action: persistent_notification.dismiss
          data:
            notification_id: "{{ this.entity_id }}"
      selector:
        action:

# A run lasts until all are back. One of its own for that would pass for a report in `last_run`.
mode: restart

variables:
  sensors: !input sensors
  grace: !input grace
  remind_after: !input remind_after
  entities: "{{ sensors | select('is_state', 'unavailable') | list }}"
  names: "{{ entities | map('device_name') | unique | join(', ') }}"
  # This outlasts a restart, so it tells what has been reported.
  last_run: "{{ as_timestamp(this.attributes.last_triggered, 0) }}"

triggers:
  - trigger: state
    id: began
    entity_id: !input sensors
    to: unavailable
    for:
      minutes: !input grace
  # For reminders, and for a device that fell silent while Home Assistant was off.
  - trigger: time_pattern
    minutes: /5

conditions:
  - or:
      # A run names all that are unavailable, so a lost receiver gives one run and not one for each device.
      - >-
        {{ trigger.id == 'began' and trigger.from_state is not none
           and as_timestamp(trigger.to_state.last_changed) > last_run }}
      - >-
        {{ as_timestamp(now()) - last_run >= remind_after * 3600
           and expand(entities) | selectattr('last_changed', 'le', now() - timedelta(minutes=grace))
               | list | count > 0 }}

actions:
  - sequence: !input actions
  - wait_template: "{{ sensors | select('is_state', 'unavailable') | list | count == 0 }}"
  - sequence: !input end_actions
