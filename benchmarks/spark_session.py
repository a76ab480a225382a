"""A Spark session on this machine alone, for the benchmark and the cluster tests."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil
import pyspark
from pyspark.sql import SparkSession

STORE = "spark.sql.streaming.stateStore.providerClass"
ROCKSDB = "org.apache.spark.sql.execution.streaming.state.RocksDBStateStoreProvider"
CHANGELOG = "spark.sql.streaming.stateStore.rocksdb.changelogCheckpointing.enabled"


@contextmanager
def local_session(master: str, scratch: Path, settings: dict[str, str]) -> Iterator[SparkSession]:
    """A session that listens on loopback only, and leaves no process behind."""
    os.environ.update(
        SPARK_HOME=str(Path(pyspark.__file__).parent),
        # This interpreter knows where cpmonitor is, also when it is installed as editable.
        PYSPARK_PYTHON=sys.executable,
        SPARK_LOCAL_IP="127.0.0.1",
        SPARK_LOCAL_HOSTNAME="127.0.0.1",
        SPARK_LOCAL_DIRS=str(scratch),
        OPENBLAS_NUM_THREADS="1",
    )
    confined = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.master.rest.enabled": "false",
        "spark.sql.warehouse.dir": str(scratch / "warehouse"),
    }
    before = set(psutil.Process().children(recursive=True))
    try:
        spark = SparkSession.builder.master(master).config(map=confined | settings).getOrCreate()
        spark.sparkContext.setLogLevel("ERROR")
        yield spark
    finally:
        started = set(psutil.Process().children(recursive=True)) - before
        if session := SparkSession.getActiveSession():
            session.stop()
        if gateway := pyspark.SparkContext._gateway:
            gateway.shutdown()
            gateway.proc.stdin.close()  # the JVM's cue to exit
        for process in psutil.wait_procs(started, timeout=5)[1]:
            process.kill()
