name: Bug report
description: Something does not work, or a value is wrong.
labels: [bug]
body:
  - type: markdown
    attributes:
      value: This report is public. **Never include a key, a key or site file, or the address of a download.**
  - type: textarea
    id: problem
    attributes:
      label: What happened?
      description: What you did, what you expected, and what you got.
    validations:
      required: true
  - type: input
    id: versions
    attributes:
      label: Versions
      description: Of this integration and of Home Assistant.
    validations:
      required: true
  - type: input
    id: hardware
    attributes:
      label: Device and receiver
      placeholder: O-TH, through an IMST iU891A-XL
    validations:
      required: true
  - type: textarea
    id: diagnostics
    attributes:
      label: Diagnostics
      description: >-
        Under Settings > Devices & services > Lansen, open the ⋮ menu of the device and choose
        Download diagnostics. Do the same for its receiver, and drop both files here. They hold serials,
        readings and what you have entered for meters, but no keys. If there is no entry to download them from, say so.
    validations:
      required: true
  - type: textarea
    id: log
    attributes:
      label: Log
      description: Any lines about Lansen from Settings > System > Logs.
      render: text
