"""Choosing between the local pool and a cluster."""

from cpicast.resources.workers.cluster import ClusterPool
from cpicast.resources.workers.local import LocalPool, Pool


def open_pool(jobs: int | None, cluster: str | None) -> Pool:
    """Workers start, or the cluster is contacted, when the first fit needs them."""
    return ClusterPool(cluster) if cluster else LocalPool(jobs)
