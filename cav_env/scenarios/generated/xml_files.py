"""This module writes a tree of elements as one of SUMO's files."""

import xml.etree.ElementTree as ET

from cav_env.scenarios.readers.source_file import SourceFile


def xml_file(name: str, root: ET.Element) -> SourceFile:
    ET.indent(root, "    ")
    return SourceFile(name, ET.tostring(root, "utf-8") + b"\n")


def add(parent: ET.Element, tag: str, attributes: dict[str, object]) -> ET.Element:
    """Add an element, without the attributes that are None."""
    return ET.SubElement(parent, tag, {key: str(value) for key, value in attributes.items() if value is not None})
