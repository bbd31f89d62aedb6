"""What a build offers, as lines of text. A later build may add lines, but must lose none."""
import inspect
import re
import subprocess

import pytest


def command_facts(binary, words=()):
    text = subprocess.run([binary, *words, "--help"], capture_output=True, text=True,
                          check=True).stdout
    name = " ".join([binary.name, *words])

    def entries(heading):
        section = re.search(rf"^{heading}:\n((?: .*\n|\n(?= ))*)", text, re.M | re.I)
        return re.findall(r"^  (\S.*?)(?:  |$)", section[1], re.M) if section else []

    yield name
    named = [(f"argument {at} {entry.split()[0]}", entry)
             for at, entry in enumerate(entries("Positionals"), 1)]
    named += [(flag, entry) for entry in entries("Options") for flag in entry.split()[0].split(",")]
    for label, entry in named:
        if words and label in ("-h", "--help"):
            continue
        yield f"{name} {label}"
        if "REQUIRED" not in entry:
            yield f"{name} {label} may be left out"
        for choice in "|".join(re.findall(r"\w+(?:\|\w+)+", entry)).split("|"):
            if choice:
                yield f"{name} {label} takes {choice}"
        for variable in re.findall(r"Env:(\w+)", entry):
            yield f"{name} {label} reads {variable}"
    for entry in entries("Subcommands"):
        yield from command_facts(binary, (*words, entry.split()[0]))


def plugin_facts(module):
    def signature_facts(name, function):
        parameters = list(inspect.signature(function).parameters.values())
        needed = [each for each in parameters
                  if each.default is each.empty and each.kind != each.VAR_KEYWORD]
        yield f"{name} needs {len(needed)} arguments"
        for at, each in enumerate(parameters):
            yield f"{name} takes " + ("any keyword" if each.kind == each.VAR_KEYWORD
                                      else f"{each.name} at {at}")

    source = inspect.getsource(module)
    for name, value in vars(module).items():
        if name.startswith("_") or not re.search(rf"^(def |class )?{name}\b", source, re.M):
            continue
        yield name
        if inspect.isfunction(value):
            yield from signature_facts(name, value)
        elif inspect.isclass(value):
            for method, function in inspect.getmembers(value, inspect.isfunction):
                if method == "__init__" or not method.startswith("_"):
                    yield from signature_facts(f"{name}.{method}", function)


def openapi_facts(document):
    """Every route, with the parameters, keys, types and words that it documents."""
    def resolved(node):
        while "$ref" in node:
            *_, section, name = node["$ref"].split("/")
            node = document["components"][section][name]
        return node

    def schema_facts(name, schema):
        schema = resolved(schema)
        if "type" in schema:
            yield f"{name} is {schema['type']}"
        for word in schema.get("enum", []):
            yield f"{name} may be {word}"
        for key, member in schema.get("properties", {}).items():
            yield from schema_facts(f"{name}.{key}", member)
        for key, suffix in (("items", "[]"), ("additionalProperties", ".*")):
            if isinstance(schema.get(key), dict):
                yield from schema_facts(name + suffix, schema[key])
        for key in ("allOf", "oneOf", "anyOf"):
            for part in schema.get(key, []):
                yield from schema_facts(name, part)

    for path, item in document["paths"].items():
        for method, operation in item.items():
            route = f"{method.upper()} {path}"
            yield route
            for parameter in map(resolved, operation.get("parameters", [])):
                yield f"{route} takes {parameter['name']}"
            for label, message in (("body", operation.get("requestBody", {})),
                                   ("reply", operation["responses"]["200"])):
                for content in resolved(message).get("content", {}).values():
                    yield from schema_facts(f"{route} {label}", content["schema"])


def metric_facts(text):
    for name, kind in re.findall(r"^# TYPE (\w+) (\w+)", text, re.M):
        yield f"{name} is a {kind}"
    for name, labels in re.findall(r"^(\w+)\{(.*)\} ", text, re.M):
        for label in re.findall(r'(\w+)="(?:[^"\\]|\\.)*"', labels):
            yield f"{name} has the label {label}"


def key_facts(name, document):
    """The path to each key. Numbers that serve as keys are data, and count as one."""
    if isinstance(document, dict):
        for key, value in document.items():
            path = f"{name}.{'*' if key.isdigit() else key}"
            yield path
            yield from key_facts(path, value)
    elif isinstance(document, list):
        for item in document:
            yield from key_facts(f"{name}[]", item)


def lost_values(released, present, path=""):
    """Where `present` lacks or changes a value. It may have more keys."""
    if isinstance(released, dict) and isinstance(present, dict):
        return [loss for key, value in released.items() for loss in (
            lost_values(value, present[key], f"{path}.{key}") if key in present
            else [f"{path}.{key} is gone"])]
    if isinstance(released, list) and isinstance(present, list) and len(released) == len(present):
        return [loss for at, pair in enumerate(zip(released, present))
                for loss in lost_values(*pair, f"{path}[{at}]")]
    same = present == (pytest.approx(released) if isinstance(released, float) else released)
    return [] if same else [f"{path} was {released!r}, and is {present!r}"]
