"""Run the command line as the wheel lays it out: without the integration's `__init__`."""

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

package = sys.modules["lansen"] = ModuleType("lansen")
package.__path__ = [str(Path(__file__).parents[2] / "custom_components" / "lansen")]
sys.exit(import_module("lansen.cli").main())
