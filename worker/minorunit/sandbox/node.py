"""One Apache Kafka server in KRaft mode, with temporary data, on loopback."""

import os
from collections.abc import Mapping, Sequence
from typing import Self

from minorunit.sandbox.errors import SandboxError
from minorunit.sandbox.install import KafkaInstall
from minorunit.sandbox.ports import LOOPBACK, free_port
from minorunit.sandbox.readiness import wait_until_ready
from minorunit.sandbox.workspace import Child, Workspace

_CLUSTER_ID = "minorunit-sandbox-000A"
_STOP_TIMEOUT_SECONDS = 60
_TOOL_TIMEOUT_SECONDS = 120
# Through these, the user's shell could add a JMX or debugger port on every interface.
_JAVA_OPTION_VARIABLES = {"JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS"}

_PROPERTIES = {
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "log.dirs": "data",
    "auto.create.topics.enable": "false",
    "offsets.topic.num.partitions": 1,
    "offsets.topic.replication.factor": 1,
    "transaction.state.log.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1000,
    # The default takes 128 MiB of the heap at start.
    "log.cleaner.dedupe.buffer.size": 4 * 1024 * 1024,
    # After a kill, the controller turns a restarted broker away until its old session ends.
    "broker.heartbeat.interval.ms": 500,
    "broker.session.timeout.ms": 6000,
}


class KafkaNode:
    """A broker that can be stopped, killed, and started again on the same data and port.

    `with` starts it and in the end removes it. `properties` are laid over the defaults, and may be
    changed between starts. `format_arguments` go to the storage tool on the first start.
    """

    def __init__(
        self,
        install: KafkaInstall,
        properties: Mapping[str, object] | None = None,
        *,
        port: int | None = None,
        node_id: int = 1,
        heap_megabytes: int = 1024,
        format_arguments: Sequence[str] = (),
    ) -> None:
        self.node_id = node_id
        self.bootstrap_servers = f"{LOOPBACK}:{port or free_port()}"
        self.controller_address = f"{LOOPBACK}:{free_port()}"
        self.properties: dict[str, object] = {
            **_PROPERTIES,
            "node.id": node_id,
            "listeners": (
                f"PLAINTEXT://{self.bootstrap_servers},CONTROLLER://{self.controller_address}"
            ),
            "controller.quorum.voters": f"{node_id}@{self.controller_address}",
            **(properties or {}),
        }
        self._install = install
        self._heap_megabytes = heap_megabytes
        self._format_arguments = format_arguments
        self._server: Child | None = None
        self._workspace = Workspace()
        self.folder = self._workspace.folder

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def is_running(self) -> bool:
        return self._server is not None and self._server.is_running()

    def start(self) -> None:
        """Start the server, unless it is running, and return once a transaction has run on it."""
        wait_until_ready(self._workspace, self.launch(), self.bootstrap_servers)

    def launch(self) -> Child:
        """Start the server without waiting, as the first nodes of a cluster must."""
        if self._server is not None and self._server.is_running():
            return self._server
        config = "server.properties"
        lines = [f"{key}={value}\n" for key, value in self.properties.items()]
        (self.folder / config).write_text("".join(lines), encoding="utf-8")
        if self._server is None:
            options = ["--cluster-id", _CLUSTER_ID, "--config", config, *self._format_arguments]
            self.run_tool("kafka.tools.StorageTool", "format", *options)
        self._server = self._java("kafka", f"-Xmx{self._heap_megabytes}m", "kafka.Kafka", config)
        return self._server

    def stop(self) -> None:
        """Shut down in good order, handing leadership over."""
        if self._server is not None:
            self._server.process.terminate()
            self._server.finish(_STOP_TIMEOUT_SECONDS)

    def kill(self) -> None:
        if self._server is not None:
            self._server.kill()

    def close(self) -> None:
        """Kill the server and remove its data."""
        self._workspace.close()

    def run_tool(self, main_class: str, *arguments: str) -> str:
        """Run a class such as `org.apache.kafka.tools.AclCommand` and return what it printed."""
        # A tool is over before the optimizing compiler pays off.
        tool = self._java("tool", "-XX:TieredStopAtLevel=1", main_class, *arguments)
        if not tool.finish(_TOOL_TIMEOUT_SECONDS):
            raise SandboxError(f"{main_class} failed: {tool.failure()}")
        return tool.output()

    def _java(self, name: str, *arguments: str) -> Child:
        options = [
            "-XX:+UseSerialGC",
            "-Xms256m",
            # These two keep the JVM's own files inside the workspace.
            "-XX:-UsePerfData",
            f"-Djava.io.tmpdir={self.folder}",
            "-Djava.net.preferIPv4Stack=true",
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
            "-cp",
            str(self._install.jars_folder / "*"),
        ]
        environment = {
            key: value for key, value in os.environ.items() if key not in _JAVA_OPTION_VARIABLES
        }
        command = [str(self._install.java), *options, *arguments]
        return self._workspace.spawn(name, command, environment=environment)
