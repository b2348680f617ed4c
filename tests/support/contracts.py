"""A contract for import-linter, on code that is reached through an object and not by an import."""

import ast
from pathlib import Path

from importlinter import Contract, ContractCheck, fields, output


def uses(folder, names):
    """Each place where a file under the folder calls or imports one of these names."""
    for file in sorted(Path(folder).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            match node:
                case ast.Call(ast.Attribute(attr=name)) | ast.alias(name=name) if name in names:
                    yield f"{file}:{node.lineno} uses {name}"


class ForbiddenNames(Contract):
    folder = fields.StringField()
    names = fields.SetField(subfield=fields.StringField())

    def check(self, graph, verbose):
        places = list(uses(self.folder, self.names))
        return ContractCheck(kept=not places, metadata={"places": places})

    def render_broken_contract(self, check):
        for place in check.metadata["places"]:
            output.print_error(place)
