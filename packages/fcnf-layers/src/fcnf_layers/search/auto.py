"""The default method."""

from fcnf_core import Job, Network, method


def default_time_limit(network: Network) -> float:
    """Seconds for `auto` when the caller sets no limit: 2 up to 1,000 arcs, 10 at 25,000, and about 60 at a million."""
    return float(round(min(max((network.arcs / 250) ** 0.5, 2), 300)))


@method("auto")
def auto(job: Job) -> None:
    job.incumbent.offer(job.relaxation.flow)
