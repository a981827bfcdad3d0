"""The end of every command that writes an Arrow file."""

from jcpd.arrow.writer import write_dataset
from jcpd.commands.progress import tracked
from jcpd.network.dataset import Dataset


def deliver(title: str, dataset: Dataset, output: str) -> None:
    with tracked(title, dataset) as followed:
        write_dataset(followed, output)
