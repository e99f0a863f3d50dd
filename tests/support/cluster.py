"""An Apache Kafka cluster whose nodes a test can take away and bring back."""

from concurrent.futures import ThreadPoolExecutor

from minorunit.sandbox.node import KafkaNode
from tests.support.services import kafka_install


class KafkaCluster:
    """One node or three. `with` starts and removes them; nodes are named by Kafka's ids, from 1.

    Every method blocks, so from a coroutine use `asyncio.to_thread`. Create topics with
    `replication_factor`. Three nodes keep working while any one is away.
    """

    def __init__(self, nodes=1, properties=None):
        if nodes not in (1, 3):
            raise ValueError(f"A cluster has 1 or 3 nodes, not {nodes}.")
        self.replication_factor = nodes
        shared = _replication(nodes) | _QUICK_FAILOVER | (properties or {})
        self.nodes = {
            node_id: KafkaNode(kafka_install(), shared, node_id=node_id, heap_megabytes=512)
            for node_id in range(1, nodes + 1)
        }
        members = self.nodes.values()
        voters = ",".join(f"{node.node_id}@{node.controller_address}" for node in members)
        for node in members:
            node.properties["controller.quorum.voters"] = voters
        self.bootstrap_servers = ",".join(node.bootstrap_servers for node in members)

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_):
        self.close()

    def start(self, node_id=None):
        """Start one node, or all that are down, and wait until they serve transactions.

        A node that has come back may still be catching up with its leaders.
        """
        nodes = list(self.nodes.values()) if node_id is None else [self.nodes[node_id]]
        with ThreadPoolExecutor() as threads:
            list(threads.map(KafkaNode.launch, nodes))
        for node in nodes:
            node.start()

    def stop(self, node_id=1):
        self.nodes[node_id].stop()

    def kill(self, node_id=1):
        self.nodes[node_id].kill()

    def close(self):
        for node in self.nodes.values():
            node.close()


_QUICK_FAILOVER = {
    "broker.heartbeat.interval.ms": 300,
    "broker.session.timeout.ms": 3000,
    "replica.lag.time.max.ms": 5000,
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
}


def _replication(nodes):
    in_sync = min(nodes, 2)
    return {
        "default.replication.factor": nodes,
        "min.insync.replicas": in_sync,
        "offsets.topic.replication.factor": nodes,
        "offsets.topic.num.partitions": nodes,
        "transaction.state.log.replication.factor": nodes,
        "transaction.state.log.num.partitions": nodes,
        "transaction.state.log.min.isr": in_sync,
    }
