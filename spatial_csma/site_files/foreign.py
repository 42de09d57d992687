"""Kinds of file that people may have at hand, and that no key takes."""

import io
import re
import zipfile

from spatial_csma.site_files.tables.source import Source

_BINARY = {
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\xa1\xb2\x3c\x4d": "a pcap capture",
    rb"\n\r\r\n.{4}(?:\x4d\x3c\x2b\x1a|\x1a\x2b\x3c\x4d)": "a pcapng capture",
    rb"%PDF-\d\.\d": "a PDF document",
    rb"\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a.*\0|II\*\0|MM\0\*|RIFF.{4}WEBP|BM.{4}\0{4}": "an image",
    rb"\0\0\x27\x0a\0{20}": "an ESRI shapefile",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"\x89HDF\r\n": "an HDF5 file",
    rb"PAR1\x15": "a Parquet file",
    rb"ARROW1\0\0": "an Arrow file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x04\x05]\x95": "a Python pickle",
    rb"SQLite format 3\0": "an SQLite database",
    rb"BZh\d1AY&SY": "a bzip2 archive",
    rb"\xfd7zXZ\0": "an xz archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf\x27\x1c": "a 7-Zip archive",
    rb"Rar!\x1a\x07": "a RAR archive",
    rb".{257}ustar(?:\0|  \0)": "a tar archive",
    rb"\x1f\x8b\x08": "a gzip archive inside another",
    rb"\x7fELF": "a compiled program",
}
_IN_ZIP = {
    r"word/document\.xml": "a Word document",
    r"ppt/presentation\.xml": "a PowerPoint file",
    r"content\.xml": "an OpenDocument file",
    r".*\.kml": "a KMZ map",
    r".*\.shp": "a zipped ESRI shapefile",
    r".*\.npy": "a NumPy archive",
}
_XML_ROOTS = {
    "kml": "a KML map",
    "gpx": "a GPX track",
    "osm": "an OpenStreetMap extract",
    "svg": "an SVG image",
    "html": "a web page",
    "graphml": "a GraphML graph",
    "scenario": "a CORE XML scenario",
    "platform|nem|mac|phy|transport|eventservice|eventgenerator|eventdaemon": "an EMANE XML file",
    "fcd-export|net|routes|netstate|configuration|sumoconfiguration": "a SUMO file",
    "anim": "an ns-3 NetAnim trace",
    "workbook": "an Excel 2003 XML workbook",
}
_TEXT = {
    r"^node n\d+ \{$": "a CORE .imn scenario",
    r'^#include [<"]ns3/|^from ns import ns$': "an ns-3 program",
    r"^[-+rdt] [\d.e-]+ /NodeList/\d+/": "an ns-3 trace",
    r'^(?:default ns3::|value /\$ns3::)\S+ "': "an ns-3 configuration",
    r"^now=\+\S+ node=\d+ pos=": "an ns-3 mobility log",
    r"^[srdfD] (?:-t )?[\d.]+ (?:_\d+_ +(?:AGT|RTR|MAC)|-Hs )": "an ns-2 packet trace",
    r"^set \w+ \[new Simulator\]": "an ns-2 simulation script",
    r"^\[(?:General|Config \w+)\]$": "an OMNeT++ configuration",
    r"^(?:network \w+(?: extends \w+)?\s{0,9}\{|import inet\.)": "an OMNeT++ NED file",
    r"\Aversion [23]\nrun \S+$": "an OMNeT++ result file",
    r"\A# Created by Octave": "an Octave file",
    r'\A\s*(?:\{\s*"[^"\n]*"\s*:|\[\s*(?:\{\s*"|\[\s*[-\d"]))': "a JSON file",
}
_ADVICE = {
    "archive": "unpack it",
    "SUMO": "SUMO's traceExporter.py turns its output into an ns-2 trace for layout.mobility",
    "OpenDocument|Excel|Parquet|Arrow|MATLAB|NumPy|HDF5|SQLite|Octave": "save its table as CSV",
    "KM[LZ]|GPX|shapefile": "export its points as GeoJSON for layout.file",
}


def binary_kind(data: bytes) -> str | None:
    if data.startswith(b"PK\x03\x04"):
        return _zip_kind(data)
    start = data[:512]
    return next((kind for sign, kind in _BINARY.items() if re.match(sign, start, re.DOTALL)), None)


def text_kind(source: Source) -> str | None:
    if root := xml_root(source):
        known = (kind for roots, kind in _XML_ROOTS.items() if re.fullmatch(roots, root))
        return next(known, "an XML file")
    found = (kind for sign, kind in _TEXT.items() if re.search(sign, source.head, re.MULTILINE))
    return next(found, None)


def xml_root(source: Source) -> str | None:
    if not re.match(r"\s*<[?!\w]", source.head):
        return None
    parts = source.head.split("<!--")
    text = parts[0] + "".join(part.partition("-->")[2] for part in parts[1:])
    root = re.search(r"<(?:\w+:)?([A-Za-z][\w-]*)[\s/>]", text)
    return root[1].lower() if root else None


def advice(kind: str) -> str | None:
    return next((text for words, text in reversed(_ADVICE.items()) if re.search(words, kind)), None)


def _zip_kind(data: bytes) -> str | None:
    """None for a workbook, and for what is too damaged to tell."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
    except Exception:  # a damaged archive can fail in many ways; the workbook reader says so
        return None
    for pattern, kind in _IN_ZIP.items():
        if any(re.fullmatch(pattern, name) for name in names):
            return None if any(name.startswith("xl/") for name in names) else kind
    is_office = "[Content_Types].xml" in names or any(name.startswith("xl/") for name in names)
    return None if is_office else "a zip archive"
