import pytest

from benchmarks.spark_session import local_session

# These JVMs live for a minute, and would spend much of it in the optimising compiler.
QUICK = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
SETTINGS = {
    "spark.driver.extraJavaOptions": QUICK,
    "spark.executor.extraJavaOptions": QUICK,
    "spark.sql.shuffle.partitions": "2",
    "spark.sql.adaptive.enabled": "false",
    "spark.locality.wait": "0",
    # Splits every key's rows into several chunks.
    "spark.sql.execution.arrow.maxRecordsPerBatch": "64",
    # A zone with summer time, on which no alert may depend.
    "spark.sql.session.timeZone": "Europe/Berlin",
}


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """One cluster of two executors, each a JVM of its own, for all the tests."""
    with local_session("local-cluster[2,1,1024]", tmp_path_factory.mktemp("spark"), SETTINGS) as session:
        yield session


def pytest_collection_modifyitems(items):
    # PySpark warns about its own use of pandas, and leaves sockets to the garbage collector.
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker(pytest.mark.filterwarnings("ignore:::pyspark", "ignore::ResourceWarning"))
