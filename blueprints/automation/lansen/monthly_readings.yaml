blueprint:
  name: "Lansen: monthly readings"
  description: >-
    Sends last month's readings on the 2nd, when a gateway has uploaded the month's last night.
    If Home Assistant is off at that time, they are sent on the next day on which it is on.
  domain: automation
  homeassistant:
    min_version: 2026.10.0
  input:
    targets:
      name: Meters
      description: Leave empty for every meter.
      default: {}
      selector:
        target:
          entity:
            integration: lansen
            domain: sensor
            device_class: [water, gas, energy, volume]
    time:
      name: Time of day
      default: "08:00:00"
      selector:
        time:
    actions:
      name: Actions
      description: >-
        `{{ rows }}` is a text with a line for each meter, and `{{ month }}` is such as 2026-03.
        `response.meters` has the rows of the action "Get readings", for a text of your own.
      default:
        - action: persistent_notification.create
          data:
            title: "Readings of {{ month }}"
            # Indented, so that no name is taken for Markdown.
            message: "At the end of {{ month }}:\n\n{{ rows | indent(4, true) }}"
      selector:
        action:

variables:
  # This outlasts a restart, so it tells whether this month's have been sent.
  last_run: "{{ as_timestamp(this.attributes.last_triggered, 0) }}"

triggers:
  - trigger: time
    at: !input time

conditions:
  - "{{ now().day == 2 or (now().day > 2 and 0 < last_run < as_timestamp(today_at().replace(day=2))) }}"

actions:
  - variables:
      month: "{{ (now().replace(day=1) - timedelta(days=1)).strftime('%Y-%m') }}"
  - action: lansen.get_readings
    target: !input targets
    data:
      since: "{{ month }}-01"
      at: "{{ now().strftime('%Y-%m-01') }}"
    response_variable: response
  - variables:
      rows: >-
        {%- macro figure(number) %}{{ ('%.6f' % number).rstrip('0').rstrip('.') }}{% endmacro %}
        {%- for row in response.meters %}
          {{- row.name }}{{ ' (%s)' % row.area if row.area else '' }}{{ ': ' }}
          {%- if row.reading is none %}no reading
          {%- else %}{{ figure(row.reading) }} {{ row.unit }}
            {%- if row.quality != 'measured' %} ({{ row.quality }}){% endif %}
          {%- endif %}
          {%- if row.use is not none %}, used {{ figure(row.use) }} {{ row.unit }}
            {%- if row.start_quality != 'measured' %} (start {{ row.start_quality }}){% endif %}
          {%- endif %}
          {%- if row.correction %}, corrected by {{ figure(row.correction) }} {{ row.unit }}{% endif %}
          {%- for note in row.notes %}; {{ note }}{% endfor %}{{ '\n' }}
        {%- else %}No meters
        {%- endfor %}
  - sequence: !input actions
