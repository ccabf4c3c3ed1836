# The project's own assessment. Home Assistant grades only its built-in integrations.
rules:
  # Bronze
  action-setup: done
  appropriate-polling:
    status: exempt
    comment: Devices send by themselves, and nothing is polled.
  brands:
    status: done
    comment: The icon is in brand/, where Home Assistant looks for that of a custom integration.
  common-modules: done
  config-flow: done
  config-flow-test-coverage:
    status: done
    comment: scripts/test fails unless each line and branch of config_flow.py and flows/ has run.
  dependency-transparency:
    status: todo
    comment: >-
      Every requirement is on PyPI, with public source under an OSI-approved licence. It has not been
      established that each is built and published by a public pipeline.
  docs-actions: done
  docs-conditions:
    status: exempt
    comment: There are no conditions.
  docs-high-level-description: done
  docs-installation-instructions: done
  docs-removal-instructions: done
  docs-triggers:
    status: exempt
    comment: There are no triggers, only the event lansen_alarm.
  entity-event-setup: done
  entity-unique-id: done
  has-entity-name: done
  runtime-data:
    status: done
    comment: Only what all entries share, such as the hub, is in hass.data.
  test-before-configure:
    status: done
    comment: >-
      A stick is probed, MQTT must be set up, and a key is tried on a telegram. A device cannot be asked, so
      one that has not been heard yet is added untried.
  test-before-setup:
    status: todo
    comment: >-
      A receiver's entry loads even if its port cannot be opened, and then reconnects by itself, since telegrams
      would be lost while a failed setup backs off. Its connection sensor and a repair show the failure. A device
      only sends, and cannot be asked.
  unique-config-entry: done

  # Silver
  action-exceptions: done
  config-entry-unloading: done
  docs-configuration-parameters: done
  docs-installation-parameters: done
  entity-unavailable:
    status: done
    comment: Last seen and a receiver's own figures stay available, since they explain an outage.
  integration-owner:
    status: todo
    comment: The manifest names no code owner until the repository is published.
  log-when-unavailable:
    status: done
    comment: Once each way. The lines are limited to 50 an hour for all devices, and 10 losses for each receiver.
  parallel-updates: done
  reauthentication-flow: done
  test-coverage: done

  # Gold
  devices: done
  diagnostics: done
  discovery:
    status: done
    comment: Sticks by their USB descriptors, and devices by their telegrams.
  discovery-update-info:
    status: exempt
    comment: >-
      Nothing is discovered on a network. A device is known by its serial, and a stick is stored by its
      /dev/serial/by-id path where it has one.
  docs-data-update: done
  docs-examples:
    status: done
    comment: The manual links to the blueprints in blueprints/.
  docs-known-limitations: done
  docs-supported-devices: done
  docs-supported-functions: done
  docs-troubleshooting: done
  docs-use-cases: done
  dynamic-devices:
    status: exempt
    comment: Each device is an entry of its own. A new one is offered as a discovery, as it may be a neighbour's.
  entity-category: done
  entity-device-class: done
  entity-disabled-by-default:
    status: todo
    comment: >-
      Settings and Last seen start disabled. Signal strength is noisy, and stays enabled against the rule, since
      devices and receivers are placed by it.
  entity-translations: done
  exception-translations:
    status: done
    comment: The actions' errors are translated. Only what a schema rejects is told in English.
  icon-translations: done
  reconfiguration-flow: done
  repair-issues: done
  stale-devices:
    status: exempt
    comment: Each device is an entry of its own, and goes with it.

  # Platinum
  async-dependency:
    status: done
    comment: serialx is asynchronous. The others work on bytes in memory, and spreadsheets are read and written in the executor.
  inject-websession:
    status: exempt
    comment: The integration makes no HTTP requests.
  strict-typing:
    status: todo
    comment: >-
      mypy --strict passes, but the rule asks that each requirement carries its own types. openpyxl and
      defusedxml do not, and are checked by separate stubs.
