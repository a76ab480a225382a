"""Makes private modules importable as the tests need them. `adapter_helpers` imports this."""

import sys
from importlib import util


def _open_spark_package_without_spark():
    """Its `__init__` needs pyspark, and the step that is tested here does not."""
    if util.find_spec("pyspark") is None:
        spec = util.find_spec("cpmonitor.adapters.spark")
        sys.modules[spec.name] = util.module_from_spec(spec)


_open_spark_package_without_spark()
