blueprint:
  name: "Lansen: leak, burst or standstill on any meter"
  description: >-
    Tells a phone once of each alarm, with the meter's name, its room and the size. It covers all meters, also
    those that you add later.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    phones:
      name: Phones
      description: Those that have the Home Assistant app.
      default: []
      selector:
        device:
          multiple: true
          filter:
            integration: mobile_app
    alarms:
      name: Alarms
      default: [leak, burst, standstill]
      selector:
        select:
          multiple: true
          options:
            - { value: leak, label: Leak }
            - { value: burst, label: Burst }
            - { value: standstill, label: Standstill }
    actions:
      name: Further actions
      description: >-
        `{{ title }}` and `{{ message }}` are what the phones get. They are made of `{{ alarm }}`, `{{ name }}`,
        `{{ room }}`, `{{ since }}` and `{{ litres_per_hour }}`.
      default:
        - action: persistent_notification.create
          data:
            notification_id: "{{ trigger.event.data.entity_id }}"
            title: "{{ title }}"
            message: "{{ message }}"
      selector:
        action:

# One upload may bring the alarms of a whole site.
mode: parallel
max: 1000

triggers:
  - trigger: event
    event_type: lansen_alarm

variables:
  phones: !input phones
  alarms: !input alarms
  alarm: "{{ trigger.event.data.alarm }}"
  meter: "{{ trigger.event.data.meter or trigger.event.data.entity_id }}"
  name: "{{ state_attr(meter, 'friendly_name') or device_name(meter) }}"
  room: "{{ area_name(meter) or '' }}"
  since: "{{ as_timestamp(trigger.event.data.since) | timestamp_custom('%Y-%m-%d %H:%M') }}"
  litres_per_hour: "{{ trigger.event.data.get('litres_per_hour') }}"
  title: "{{ alarm | capitalize }}: {{ name }}"
  message: >-
    {%- set until = trigger.event.data.get('until') -%}
    {{ name }}{{ ' in ' ~ room if room }}
    {{ 'counted' if until else 'has counted' }}
    {{ 'nothing' if alarm == 'standstill' else 'about %s l/h' % litres_per_hour if litres_per_hour else 'water' }}
    {{- ' without a pause' if alarm == 'leak' }}
    {{ 'from %s to %s' % (since, as_timestamp(until) | timestamp_custom('%Y-%m-%d %H:%M')) if until else 'since ' ~ since }}.

conditions:
  - "{{ alarm in alarms }}"

actions:
  - repeat:
      for_each: "{{ phones }}"
      sequence:
        - action: notify.send_message
          continue_on_error: true
          target:
            device_id: "{{ repeat.item }}"
          data:
            title: "{{ title }}"
            message: "{{ message }}"
  - sequence: !input actions
