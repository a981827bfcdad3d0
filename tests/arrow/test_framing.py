"""Files whose first message has no prefix, as polars writes them, and footers that lead astray."""

import struct

import pyarrow as pa
import pytest

import jcpd
from jcpd import limits
from jcpd.arrow.framing import check_whole
from support import load, refusal, rows_of, run


def packed(table, **options):
    sink = pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, table.num_rows // 2 + 1)
    return sink.getvalue().to_pybytes()


def unframed(data):
    """The schema's prefix becomes padding after it, so that no batch moves."""
    end = 16 + struct.unpack_from("<I", data, 12)[0]
    return data[:8] + data[16:end] + bytes(8) + data[end:]


def test_an_unframed_file_is_imported_and_read_by_a_stage(small):
    topology = load(small.topology)
    bare = unframed(packed(topology.replace_schema_metadata()))
    imported = run("jcpd-import", "--like", small.ephemeris, "--kind", "topology", stdin=bare).stdout
    assert rows_of(load(imported)) == rows_of(topology)
    assert "without a jcpd header" in refusal("jcpd-schedule", stdin=bare)
    assert run("jcpd-schedule", stdin=unframed(packed(topology))).stdout == small.plan.read_bytes()


@pytest.mark.parametrize("form", [bytes, unframed])
def test_the_size_is_checked_before_a_file_is_unpacked(form, monkeypatch):
    data = form(packed(pa.table({"state": [0] * 200_000}), compression="zstd"))
    check_whole(data, "it")
    monkeypatch.setattr(limits, "MAX_BATCH_BYTES", 1_000_000)
    with pytest.raises(jcpd.JcpdError, match="too large"):
        check_whole(data, "it")


@pytest.mark.parametrize("form", [bytes, unframed])
def test_a_footer_must_lead_to_the_batches_that_were_checked(form):
    data = packed(pa.table({"state": range(10)}))
    first = struct.pack("<q", 16 + struct.unpack_from("<I", data, 12)[0])
    before, _, after = form(data).rpartition(first)
    with pytest.raises(jcpd.JcpdError, match="footer does not list"):
        check_whole(before + struct.pack("<q", 8) + after, "it")
    for length in range(1, len(data), 7):
        with pytest.raises(jcpd.JcpdError, match="cut short"):
            check_whole(form(data)[:length], "it")
