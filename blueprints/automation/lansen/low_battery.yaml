blueprint:
  name: "Lansen: low battery"
  description: Acts when a device reports a low battery, and reminds you until it is replaced.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    batteries:
      name: Batteries
      selector:
        entity:
          multiple: true
          filter:
            integration: lansen
            domain: binary_sensor
            device_class: battery
    remind_after:
      name: Remind after
      default: 24
      selector:
        number: { min: 1, max: 720, unit_of_measurement: h, mode: box }
    actions:
      name: Actions
      description: "`{{ names }}` lists the devices whose battery is low."
      default:
        - action: persistent_notification.create
          data:
            notification_id: "{{ this.entity_id }}"
            title: Low battery
            message: "The battery is low in: {{ names }}."
      selector:
        action:

mode: queued

variables:
  batteries: !input batteries
  remind_after: !input remind_after
  entities: "{{ batteries | select('is_state', 'on') | list }}"
  names: "{{ entities | map('device_name') | unique | join(', ') }}"
  # This outlasts a restart, so it tells what has been reported.
  last_run: "{{ as_timestamp(this.attributes.last_triggered, 0) }}"

triggers:
  - trigger: state
    id: began
    entity_id: !input batteries
    from: "off"
    to: "on"
  # For reminders, and for a battery that became low while its entity was unavailable.
  - trigger: time_pattern
    minutes: /5

conditions:
  - "{{ entities | count > 0 }}"
  - or:
      # A battery at its limit goes on and off: it is news only if it was good at the last run, or for an hour.
      - >-
        {{ trigger.id == 'began'
           and as_timestamp(trigger.from_state.last_changed) <= max(last_run, as_timestamp(now()) - 3600) }}
      - "{{ as_timestamp(now()) - last_run >= remind_after * 3600 }}"

actions: !input actions
