blueprint:
  name: "Lansen: water that never stops running"
  description: Acts when a water meter has counted for hours without a pause, as it does with a leak.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    meter:
      name: Water meter
      description: A pulse input becomes a water meter in its device's options.
      selector:
        entity:
          filter:
            integration: lansen
            domain: sensor
            device_class: [water, volume]
    duration:
      name: Running for
      description: The actions run again after each further period of this length.
      default: 3
      selector:
        # A loop may have 5,000 rounds without a warning, which is 27 hours of the fastest device.
        number: { min: 0.5, max: 24, step: 0.5, unit_of_measurement: h, mode: box }
    pause:
      name: Shortest pause
      description: >-
        The water has stopped when the meter stands still this long. A longer time finds a smaller leak, but
        may take a busy day for one. Allow for at least two telegrams.
      default: 15
      selector:
        number: { min: 1, max: 240, unit_of_measurement: min, mode: box }
    actions:
      name: Actions
      description: "`{{ name }}` is the device, and `{{ used }}` the water that has run in that time."
      default:
        - action: persistent_notification.create
          data:
            notification_id: "{{ this.entity_id }}"
            title: Water keeps running
            message: "{{ name }} has counted {{ used }} without a pause."
      selector:
        action:

# One run follows the water from its first rise until it pauses.
mode: single
max_exceeded: silent

variables:
  meter: !input meter
  duration: !input duration
  name: "{{ device_name(meter) }}"

triggers:
  - trigger: state
    entity_id: !input meter
    not_from: [unavailable, unknown]
    not_to: [unavailable, unknown]

conditions:
  - "{{ trigger.from_state is not none and trigger.to_state is not none }}"

actions:
  - variables:
      deadline: "{{ as_timestamp(now()) + duration * 3600 }}"
      first: "{{ states(meter) | float }}"
  - repeat:
      until: "{{ not wait.completed or as_timestamp(now()) >= deadline }}"
      sequence:
        - variables:
            latest: "{{ states(meter) | float(latest | default(first)) }}"
        # Coming back from unavailable with the same value is no rise.
        - wait_template: "{{ states(meter) | float(0) > latest }}"
          timeout:
            minutes: !input pause
  - condition: "{{ wait.completed }}"
  - variables:
      used: >-
        {{ (states(meter) | float(latest) - first) | round(3) }} {{ state_attr(meter, 'unit_of_measurement') }}
  - sequence: !input actions
