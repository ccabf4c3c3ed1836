blueprint:
  name: "Lansen: ventilation by VOC or CO2"
  description: >-
    Acts once when the air gets stale, and once when it is fresh again. Nothing happens while the sensor is
    silent, so a fan that is on stays on until the sensor is heard again.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    sensor:
      name: VOC or CO2 sensor
      selector:
        entity:
          filter:
            integration: lansen
            domain: sensor
            device_class: [carbon_dioxide, volatile_organic_compounds_parts]
    toggle:
      name: Toggle helper
      description: >-
        Optional. A toggle for this automation alone, which is on while the air is stale. It remembers over a
        restart which actions have run. Make one under Settings > Devices & services > Helpers. Without it,
        the actions that fit the value run once more after a restart, and each set of actions finishes before
        the other starts.
      default: ""
      selector:
        entity:
          filter:
            domain: input_boolean
    actions:
      name: Actions when the air is stale
      description: "Such as turning a fan on. `{{ name }}` is the device, and `{{ reading }}` its value."
      selector:
        action:
    end_actions:
      name: Actions when it is fresh again
      default: []
      selector:
        action:
    co2:
      name: Limits for a CO2 sensor
      input:
        co2_stale:
          name: Stale above
          default: 1000
          selector:
            number: { min: 400, max: 10000, step: 10, unit_of_measurement: ppm, mode: box }
        co2_fresh:
          name: Fresh below
          default: 800
          selector:
            number: { min: 400, max: 10000, step: 10, unit_of_measurement: ppm, mode: box }
    voc:
      name: Limits for a VOC sensor
      input:
        voc_stale:
          name: Stale above
          default: 600
          selector:
            number: { min: 0, max: 60000, step: 10, unit_of_measurement: ppb, mode: box }
        voc_fresh:
          name: Fresh below
          default: 400
          selector:
            number: { min: 0, max: 60000, step: 10, unit_of_measurement: ppb, mode: box }

mode: restart

variables:
  sensor: !input sensor
  toggle: !input toggle
  co2_limits: [!input co2_stale, !input co2_fresh]
  voc_limits: [!input voc_stale, !input voc_fresh]
  is_co2: "{{ is_state_attr(sensor, 'device_class', 'carbon_dioxide') }}"
  # Limits in the wrong order would turn the fan on and off with every telegram.
  stale: "{{ (co2_limits if is_co2 else voc_limits) | max }}"
  fresh: "{{ (co2_limits if is_co2 else voc_limits) | min }}"
  name: "{{ device_name(sensor) }}"
  reading: &reading "{{ states(sensor, with_unit=true) }}"
  is_stale: >-
    {% set scale = 1000 if not is_co2 and is_state_attr(sensor, 'unit_of_measurement', 'ppm') else 1 %}
    {{ has_value(sensor) and states(sensor) | float * scale > stale }}
  is_fresh: &is_fresh >-
    {% set scale = 1000 if not is_co2 and is_state_attr(sensor, 'unit_of_measurement', 'ppm') else 1 %}
    {{ has_value(sensor) and states(sensor) | float * scale < fresh }}
  # Without a toggle, a run lasts from the beginning to the end. A restart may have cut such a run short.
  may_end: >-
    {% set last = this.attributes.last_triggered %}
    {{ is_state(toggle, 'on') if toggle else last is not none and last < as_datetime(this.last_changed) }}
  may_begin: "{{ is_state(toggle, 'off') if toggle else this.attributes.current == 0 }}"

# A threshold trigger would act again after every outage, and miss a crossing during one.
triggers:
  - trigger: state
    entity_id: !input sensor
  - trigger: homeassistant
    event: start
  - trigger: event
    event_type: automation_reloaded

conditions:
  - "{{ (is_stale and may_begin) or (is_fresh and may_end) }}"

actions:
  - if: "{{ toggle != '' }}"
    then:
      - action: "input_boolean.turn_{{ 'on' if is_stale else 'off' }}"
        target:
          entity_id: "{{ toggle }}"
  - if: "{{ is_stale }}"
    then:
      - sequence: !input actions
        continue_on_error: true
      - if: "{{ toggle != '' }}"
        then:
          - stop: The toggle remembers
      - wait_template: *is_fresh
  - variables:
      reading: *reading
  - sequence: !input end_actions
