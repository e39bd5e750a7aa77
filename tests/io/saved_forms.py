"""The ways in which people and their programs save a text file."""

import gzip

FORMS = {
    "plain": lambda text: text.encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "no final newline": lambda text: text.rstrip().encode(),
    "outer blank lines": lambda text: f"\n\n{text}\n \n".encode(),
    "double spaced": lambda text: text.replace("\n", "\n\n").encode(),
    "trailing spaces": lambda text: text.replace("\n", " \t\n").encode(),
    "spaces for tabs": lambda text: text.replace("\t", "   ").encode(),
    "hard spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "windows comment": lambda text: f"# Müller\n{text}".encode("cp1252"),
}
