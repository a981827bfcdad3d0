"""This module recognises files that people give for an orbit but that we do not read, and says what to do."""

import re

from jcpd.errors import JcpdError

_SNIFFED = 2**16
_UNPACK = "unpack it, since only gzip and .Z are read packed"
_GNSS = "give an SP3 file of that day, or TLEs"
_WITH_SPK = "name it under 'kernels', and give the SPK as 'file'"
_FETCH = "download the orbit file again"
_VECTORS = "ask Horizons for a vector table of geometric states"

_BINARY = (
    (rb"PK\x03\x04.*(xl/|spreadsheet)", "a spreadsheet's workbook", "save its table as CSV"),
    (rb"\xd0\xcf\x11\xe0", "an Office document", "save its table as CSV"),
    (rb"PK\x03\x04", "a zip archive", _UNPACK),
    (rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!", "an archive or compressed file", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"%PDF-", "a PDF document", "give the orbit file itself"),
    (rb"ARROW1\0|PAR1\x15", "an Arrow or Parquet table", "save one object's times and states as CSV"),
    (rb"\x89HDF|MATLAB \d|\x93NUMPY", "a file of arrays", "save the times and states as CSV"),
    (rb"DAF/CK", "a SPICE kernel of attitude (CK)", _WITH_SPK),
    (rb"DAF/PCK", "a SPICE kernel of a body's orientation (PCK)", _WITH_SPK),
    (rb"DAS/", "a SPICE kernel of shapes or events", "give an SPK"),
)
_TEXT = (
    (r"\A(DA[FS]ETF|NAIF DAF ENCODED)", "a SPICE transfer file", "convert it with NAIF's tobin"),
    (r"\AKPL/", "a SPICE text kernel, which has no orbit", _WITH_SPK),
    (r"\A.*NAV.*RINEX VERSION", "a RINEX navigation file of broadcast orbits", _GNSS),
    (r"\A\d\.\d* +[NGH]\b.*RINEX VERSION", "a RINEX navigation file of broadcast orbits", _GNSS),
    (r"\A.*(RINEX|CRINEX|IONEX|ANTEX) VERS", "a RINEX-style file of observations or corrections", _GNSS),
    (r"ALMANAC FOR|^TIME OF APPLICABILITY", "a YUMA almanac", _GNSS),
    (r"\A\d+ +\S.*\n\s*\d+ +\d+\s*\n\s*\d+\s*\n\s*\d+\s*\n", "a SEM almanac", _GNSS),
    (r"\A(\d+ +){3}\d+.*\n\s*(\d+ +){5}0\.\d+E", "a GLONASS almanac", _GNSS),
    (r"<\w*ALMANAC", "an almanac in XML", _GNSS),
    (r"\A%=SNX", "a SINEX file", _GNSS),
    (r"\AH1 +CPF", "an ILRS prediction (CPF)", "give an SP3 file, or TLEs"),
    (
        r"CCSDS_OPM_VERS|<(\w+:)?OPM\b",
        "a CCSDS OPM, which has a single state",
        'give it as orbit = "state" with the plan\'s epoch at its own, or propagate it to an OEM',
    ),
    (r"CCSDS_A[EPC]M_VERS|^BEGIN ATTITUDE", "a file of attitude", "give the ephemeris"),
    (r"CCSDS_OCM_VERS|<(\w+:)?OCM\b", "a CCSDS OCM", "export the trajectory as an OEM"),
    (r"CCSDS_(CDM|TDM|RDM)_VERS", "a CCSDS message without an ephemeris", "give an OEM or an OMM"),
    (r"^CREATE +SPACECRAFT\b", "a GMAT script", "run it with an EphemerisFile, and give that OEM"),
    (r"DATE__\(|R\.A\._+\(", "a Horizons observer table", _VECTORS),
    (r"OSCULATING ELEMENTS\b(?s:.*)\$\$SOE", "a Horizons table of elements", _VECTORS),
    (
        r"^NO EPHEMERIS FOR TARGET|MULTIPLE MAJOR-BODIES MATCH|^ *NO MATCHES FOUND",
        "an answer from Horizons without a table",
        "ask again, for one body and a span that it covers",
    ),
    (
        r"\A.*JACOBI",
        "a catalogue of three-body orbits, which has no dates",
        'give one row as orbit = "cr3bp" with its state and period',
    ),
    (r"\A<(!DOCTYPE HTML|HTML)", "a web page, perhaps one that asks to log in", _FETCH),
    (r"\AVERSION HTTPS://GIT-LFS", "a Git LFS pointer", "fetch the file with git lfs pull"),
)


def refuse_foreign_bytes(data: bytes, label: str) -> None:
    for pattern, what, way_out in _BINARY:
        if re.match(pattern, data[:_SNIFFED], re.DOTALL):
            raise JcpdError(f"{label} is {what}; {way_out}")


def refuse_foreign_text(text: str, label: str) -> None:
    start = "\n".join(line.strip()[:200] for line in text[:_SNIFFED].upper().strip().split("\n"))
    for pattern, what, way_out in _TEXT:
        if re.search(pattern, start, re.MULTILINE):
            raise JcpdError(f"{label} is {what}; {way_out}")
