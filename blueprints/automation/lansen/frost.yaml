blueprint:
  name: "Lansen: frost"
  description: Acts once when a temperature falls below a limit, and once when it has risen again.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    sensor:
      name: Temperature
      selector:
        entity:
          filter:
            integration: lansen
            domain: sensor
            device_class: temperature
    toggle:
      name: Toggle helper
      description: >-
        A toggle for this automation alone, which is on while there is frost. It remembers over a restart
        that the actions have run. Make one under Settings > Devices & services > Helpers.
      selector:
        entity:
          filter:
            domain: input_boolean
    limit:
      name: Frost below
      description: In °C, also when the sensor is shown in °F. 3 °C is 37.4 °F.
      default: 3
      selector:
        number: { min: -40, max: 20, step: 0.5, unit_of_measurement: °C, mode: box }
    margin:
      name: Margin
      description: How far above the limit the temperature must rise for the frost to be over.
      default: 1
      selector:
        number: { min: 0, max: 10, step: 0.5, unit_of_measurement: °C, mode: box }
    actions:
      name: Actions when frost begins
      description: "`{{ name }}` is the device, and `{{ reading }}` its temperature."
      default:
        - action: persistent_notification.create
          data:
            notification_id: "{{ this.entity_id }}"
            title: Frost
            message: "{{ name }} measures {{ reading }}."
      selector:
        action:
    end_actions:
      name: Actions when it is over
      default: []
      selector:
        action:

mode: restart

variables:
  sensor: !input sensor
  toggle: !input toggle
  limit: !input limit
  margin: !input margin
  name: "{{ device_name(sensor) }}"
  reading: "{{ states(sensor, with_unit=true) }}"
  celsius: >-
    {% set value = states(sensor) | float(none) %}
    {% if value is none %} {{ none }}
    {% elif is_state_attr(sensor, 'unit_of_measurement', '°F') %} {{ ((value - 32) / 1.8) | round(3) }}
    {% elif is_state_attr(sensor, 'unit_of_measurement', 'K') %} {{ (value - 273.15) | round(3) }}
    {% else %} {{ value }}
    {% endif %}
  ended: "{{ celsius is not none and celsius >= limit + margin and is_state(toggle, 'on') }}"

# A threshold trigger would act again after every restart or outage. The toggle decides instead.
triggers:
  - trigger: state
    entity_id: !input sensor
  - trigger: homeassistant
    event: start
  - trigger: event
    event_type: automation_reloaded

conditions:
  - "{{ ended or (celsius is not none and celsius < limit and is_state(toggle, 'off')) }}"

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
