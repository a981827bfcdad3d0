"""Convert between Arrow record batches and NumPy rows.

Arrays are built from buffers, because `pyarrow.array` imports pandas where it is installed.
"""

import zlib

import numpy as np
import pyarrow as pa

from jcpd.errors import JcpdError, did_you_mean, listed
from jcpd.network.columns import MOTION_COLUMNS, Column
from jcpd.network.dataset import Array, Rows
from jcpd.network.formats import METADATA_KEY, stored_header
from jcpd.network.header import Header

CHECKSUM_KEY = b"jcpd_crc32"
_UNKNOWN = -(2**31)


def arrow_type(column: Column) -> pa.DataType:
    return pa.dictionary(pa.int32(), pa.string()) if column.is_name else pa.type_for_alias(column.type)


class Checksum:
    """This is the running CRC-32 of a file's header and values, which each batch carries."""

    def __init__(self, schema: pa.Schema, header: Header) -> None:
        self._crc = zlib.crc32(schema.metadata[METADATA_KEY])
        # In the sum, a link to a station counts as -1, and any other as its kind's index.
        self._link_codes = np.array([*range(len(header.space_kinds)), -1], np.int32)

    def after(self, rows: Rows) -> bytes:
        """Add a batch's stored columns, and return the sum so far. NaN and null count alike."""
        for name, values in rows.items():
            if name == "link":
                values = self._link_codes.take(values)
            elif name in MOTION_COLUMNS and (missing := np.isnan(values)).any():
                values = np.where(missing, np.nan, values)
            self._crc = zlib.crc32(np.ascontiguousarray(values).data, self._crc)
        return b"%08x" % self._crc


class Encoder:
    """An encoder turns rows into record batches, in the format that the header needs."""

    def __init__(self, header: Header) -> None:
        stored = stored_header(header)
        self.columns = stored.columns
        fields = [(column.name, arrow_type(column)) for column in self.columns]
        self.schema = pa.schema(fields, metadata={METADATA_KEY: stored.model_dump_json()})
        self._names = {"node": _strings(header.names), "link": _strings(header.link_names)}

    def encode(self, rows: Rows) -> pa.RecordBatch:
        arrays = [self._array(column, rows[column.name]) for column in self.columns]
        return pa.RecordBatch.from_arrays(arrays, schema=self.schema)

    def _array(self, column: Column, values: Array) -> pa.Array:
        values = np.ascontiguousarray(values, column.dtype)
        validity = None
        if column.name in MOTION_COLUMNS and (missing := np.isnan(values)).any():
            validity = pa.py_buffer(np.packbits(~missing, bitorder="little"))
            values = np.where(missing, 0.0, values)
        buffers = [validity, pa.py_buffer(values)]
        array = pa.Array.from_buffers(pa.from_numpy_dtype(column.dtype), len(values), buffers)
        if column.is_name:
            return pa.DictionaryArray.from_arrays(array, self._names[column.type], safe=False)
        return array


def _strings(texts: list[str]) -> pa.Array:
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


class Decoder:
    """A decoder turns record batches into rows. It takes any integer width, and names in any encoding."""

    def __init__(self, header: Header, schema: pa.Schema, label: str) -> None:
        self._columns = stored_header(header).columns
        self._index_of = {
            "node": {name: index for index, name in enumerate(header.names)},
            "link": {name: index for index, name in enumerate(header.link_names)},
        }
        self._label = label
        for column in self._columns:
            if column.name not in schema.names:
                raise JcpdError(f"{label} has no column {column.name!r}; it has {listed(schema.names)}")
            if schema.names.count(column.name) > 1:
                raise JcpdError(f"{label} has more than one column {column.name!r}")

    def decode(self, batch: pa.RecordBatch) -> Rows:
        return {column.name: self._values(column, batch.column(column.name)) for column in self._columns}

    def _values(self, column: Column, array: pa.Array) -> Array:
        if array.null_count and column.name not in MOTION_COLUMNS:
            raise JcpdError(f"{self._label}: column {column.name!r} has empty (null) values")
        if column.is_name:
            return self._indices(column, array)
        if not any(
            test(array.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_null)
        ):
            raise JcpdError(f"{self._label}: column {column.name!r} must hold numbers, not {array.type}")
        try:
            return _numbers(array, column.dtype)
        except pa.ArrowInvalid as error:
            raise JcpdError(
                f"{self._label}: column {column.name!r} must hold {column.type}: {error}"
            ) from None

    def _indices(self, column: Column, array: pa.Array) -> Array:
        is_dictionary = pa.types.is_dictionary(array.type)
        text_type = array.type.value_type if is_dictionary else array.type
        if text_type not in (pa.string(), pa.large_string(), pa.string_view()):
            raise JcpdError(
                f"{self._label}: column {column.name!r} must hold {column.type} names, not {text_type}"
            )
        if not is_dictionary:
            array = array.cast(pa.large_string()).dictionary_encode()
        names = array.dictionary.to_pylist()
        codes = _numbers(array.indices, column.dtype)
        index_of = self._index_of[column.type]
        lookup = np.array([index_of.get(name, _UNKNOWN) for name in names], np.int32)
        if np.array_equal(lookup, np.arange(len(lookup))):
            return codes
        indices = lookup[codes]
        if (indices == _UNKNOWN).any():
            unknown = str(names[codes[np.argmin(indices)]])
            raise JcpdError(
                f"{self._label}: column {column.name!r} has an unknown {column.type} {unknown!r}, "
                f"which the header does not list; {did_you_mean(unknown, index_of)}"
            )
        return indices


def _numbers(array: pa.Array, dtype: np.dtype[np.generic]) -> Array:
    wanted = pa.from_numpy_dtype(dtype)
    if array.type != wanted:
        array = array.cast(wanted)
    validity, data = array.buffers()
    window = slice(array.offset, array.offset + len(array))
    values = np.frombuffer(data or b"", dtype, window.stop)[window]
    if array.null_count:
        valid = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")[window]
        return np.where(valid, values, np.nan)
    return values
