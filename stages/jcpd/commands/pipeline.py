"""These functions serve the two ends of a command in a pipe."""

import os
import stat
from collections.abc import Callable

from jcpd.arrow.writer import write_dataset
from jcpd.commands.progress import tracked
from jcpd.network.dataset import Dataset
from jcpd.network.formats import build_header
from jcpd.network.header import Kind


def deliver(title: str, dataset: Dataset, output: str, compress: bool = False) -> None:
    """Write a dataset, with a progress line under this title."""
    with tracked(title, dataset) as followed:
        write_dataset(followed, output, compress)


def rehearse(source: str, kind: Kind, stage: Callable[[Dataset], object]) -> None:
    """Before waiting on a pipe, run a stage on nothing, so that the stages of a first run compile at once."""
    try:
        if source != "-" or not stat.S_ISFIFO(os.fstat(0).st_mode):
            return
    except OSError:  # closed, which the reader will say
        return
    fields: dict[str, object] = {
        "kind": kind,
        "epoch": "2000-01-01",
        "timing": {"state_s": 1, "long_slot_s": 1, "short_slot_s": 1},
        "states": 1,
        "ranging": {"gnss_interval": 0, "lp_interval": 0, "user_interval": 0},
        "nodes": [],
    }
    stage(Dataset(build_header(fields, "the rehearsal"), []))
