blueprint:
  name: "Lansen: ventilation by VOC or CO2"
  description: Acts once when the air gets stale, and once when it is fresh again.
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
        A toggle for this automation alone, which is on while the air is stale. It remembers over a restart
        that the actions have run. Make one under Settings > Devices & services > Helpers.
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
  reading: "{{ states(sensor, with_unit=true) }}"
  level: >-
    {% set value = states(sensor) | float(none) %}
    {% set voc_in_ppm = not is_co2 and is_state_attr(sensor, 'unit_of_measurement', 'ppm') %}
    {{ value * 1000 if value and voc_in_ppm else value }}
  ended: "{{ level is not none and level < fresh and is_state(toggle, 'on') }}"

# A threshold trigger would act again after every restart or outage. The toggle decides instead.
triggers:
  - trigger: state
    entity_id: !input sensor
  - trigger: homeassistant
    event: start
  - trigger: event
    event_type: automation_reloaded

conditions:
  - "{{ ended or (level is not none and level > stale and is_state(toggle, 'off')) }}"

actions:
  - if: "{{ ended }}"
    then:
      - action: input_boolean.turn_off
        target:
          entity_id: !input toggle
      - sequence: !input end_actions
    else:
      - action: input_boolean.turn_on
        target:
          entity_id: !input toggle
      - sequence: !input actions
