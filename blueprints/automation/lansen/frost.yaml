blueprint:
  name: "Lansen: frost"
  description: >-
    Acts once when a temperature falls below a limit, and once when it has risen again. Behind a gateway that
    stores telegrams, it sees only the newest value of each upload: a frost that is over before its upload
    comes raises no warning.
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
        Optional. A toggle for this automation alone, which is on while there is frost. It remembers over a
        restart which actions have run. Make one under Settings > Devices & services > Helpers. Without it,
        the actions that fit the value run once more after a restart, and each set of actions finishes before
        the other starts.
      default: ""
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
  reading: &reading "{{ states(sensor, with_unit=true) }}"
  is_frost: >-
    {% set value, unit = states(sensor) | float(none), state_attr(sensor, 'unit_of_measurement') %}
    {{ value is not none
       and {'°F': (value - 32) / 1.8, 'K': value - 273.15}.get(unit, value) | round(3) < limit }}
  is_over: &is_over >-
    {% set value, unit = states(sensor) | float(none), state_attr(sensor, 'unit_of_measurement') %}
    {{ value is not none
       and {'°F': (value - 32) / 1.8, 'K': value - 273.15}.get(unit, value) | round(3) >= limit + margin }}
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
  - "{{ (is_frost and may_begin) or (is_over and may_end) }}"

actions:
  - if: "{{ toggle != '' }}"
    then:
      - action: "input_boolean.turn_{{ 'on' if is_frost else 'off' }}"
        target:
          entity_id: "{{ toggle }}"
  - if: "{{ is_frost }}"
    then:
      - sequence: !input actions
        continue_on_error: true
      - if: "{{ toggle != '' }}"
        then:
          - stop: The toggle remembers
      - wait_template: *is_over
  - variables:
      reading: *reading
  - sequence: !input end_actions
