# The harness finds the integration only if this package is imported before it looks.
import custom_components  # noqa: F401
