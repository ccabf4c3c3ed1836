set_meter:
  target:
    entity:
      integration: lansen
      domain: sensor
  fields:
    input:
      example: pulses_1
      selector:
        select:
          translation_key: input
          mode: dropdown
          options:
            - pulses
            - pulses_1
            - pulses_2
            - volume
            - volume_backward
            - energy
            - energy_backward
            - energy_tariff_1
            - energy_tariff_2
            - energy_tariff_3
            - energy_tariff_4
            - energy_tariff_5
            - energy_tariff_6
            - energy_tariff_7
            - energy_tariff_8
            - mass
    kind:
      example: water
      selector:
        select:
          translation_key: kind
          mode: dropdown
          options:
            - none
            - water
            - gas
            - electricity
            - heat
    constant:
      example: 10
      selector:
        number:
          min: 0
          max: 1000000000000
          step: any
          mode: box
    unit:
      example: l_per_pulse
      selector:
        select:
          translation_key: unit
          mode: dropdown
          options:
            - l_per_pulse
            - pulses_per_l
            - m3_per_pulse
            - pulses_per_m3
            - pulses_per_kwh
            - wh_per_pulse
            - kwh_per_pulse
            - mwh_per_pulse
            - gj_per_pulse
    dial:
      example: 482.107
      selector:
        number:
          min: 0
          max: 1000000000000
          step: any
          mode: box
    at:
      example: 2026-03-02 10:00
      selector:
        datetime: null
    mistake:
      selector:
        boolean: null
    meter_number:
      example: 8ZR0012345
      selector:
        text: null
    highest_rate:
      selector:
        number:
          min: 0
          max: 1000000000
          step: any
          mode: box
    leak_hours:
      selector:
        number:
          min: 0
          max: 720
          step: any
          mode: box
          unit_of_measurement: h
    burst_limit:
      selector:
        number:
          min: 0
          max: 1000000000
          step: any
          mode: box
          unit_of_measurement: L/h
    standstill_days:
      selector:
        number:
          min: 0
          max: 3650
          step: any
          mode: box
          unit_of_measurement: d
add_to_energy:
  target:
    entity:
      integration: lansen
      domain: sensor
      device_class:
        - water
        - gas
        - energy
  fields:
    role:
      required: true
      example: device
      selector:
        select:
          translation_key: role
          options:
            - source
            - device
get_climate:
  target:
    entity:
      integration: lansen
      domain: sensor
      device_class:
        - temperature
        - humidity
        - volatile_organic_compounds_parts
        - carbon_dioxide
  fields:
    since:
      required: true
      example: '2026-03-01'
      selector:
        datetime: {}
    at:
      example: 2026-03-08 12:00
      selector:
        datetime: {}
    reading:
      example: humidity
      selector:
        select:
          translation_key: reading
          mode: dropdown
          options:
            - temperature
            - humidity
            - voc
            - co2
    below:
      example: 18
      selector:
        number:
          step: any
          mode: box
    above:
      example: 26
      selector:
        number:
          step: any
          mode: box
get_readings:
  target:
    entity:
      integration: lansen
      domain: sensor
      device_class:
        - water
        - gas
        - energy
        - volume
  fields:
    at:
      example: '2026-04-01'
      selector:
        datetime: {}
    since:
      example: '2026-03-01'
      selector:
        datetime: {}
    daily:
      selector:
        boolean: {}
