"""The end of every command that writes an Arrow file."""

from jcpd.commands.progress import tracked
from jcpd.formats.dataset import Dataset
from jcpd.formats.writer import write_dataset


def deliver(title: str, dataset: Dataset, output: str) -> None:
    with tracked(title, dataset) as followed:
        write_dataset(followed, output)
