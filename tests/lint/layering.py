"""Fails when a folder uses one that is built on it, or when planner/ could do I/O.

It reads text as clang-format leaves it, and is meant to catch slips, not disguises.
"""
import os
import re
import sys
from pathlib import Path

LAYERS = ["base", "ring", "classifier", "planner", "swift", "daemon", "api", "cli"]
SOURCE_SUFFIXES = {".h", ".hpp", ".inc", ".c", ".cc", ".cpp"}
# The only headers from outside that pure code may include. Add one if it only computes.
PURE_LIBRARIES = re.compile(
    r"algorithm|array|bit|bitset|cassert|cctype|charconv|cmath|compare|concepts|cstddef|cstdint|"
    r"cstring|deque|exception|functional|initializer_list|iterator|limits|list|map|memory|new|"
    r"numbers|numeric|optional|queue|random|ranges|set|span|stdexcept|string|string_view|tuple|"
    r"type_traits|unordered_(map|set)|utility|variant|vector|fmt/(core|format|ranges)\.h|"
    r"nlohmann/.*|boost/(math|date_time/gregorian)/.*|(Clp|Coin)\w+\.hpp|zlib\.h|libdeflate\.h|"
    r"arpa/inet\.h")
# These have a few functions that are not pure, which impure_base_names() finds.
MOSTLY_PURE_BASE = {"csv.h", "digest.h", "error.h", "json.h", "json_fwd.h", "text.h", "version.h"}
# What permitted headers bring along.
IMPURE_NAMES = (
    r"\b(chrono|filesystem|this_thread|FILE|\w*_clock::\w+|random_device|random_hex|"
    r"std::(w?c(in|out|err|log)|[io]?fstream|j?thread|async|remove(?=\([^,]*\);)|rename))\b"
    r"|\b(fmt::v?print|log::)"
    r"|(?<![\w.>:])(?<![\w>] )(std::|::)?({calls})\("
    r"|\breturn (std::|::)?({calls})\(").replace("{calls}", "|".join("""
    time clock clock_gettime gettimeofday timespec_get localtime localtime_r mktime sleep usleep
    nanosleep s?rand getenv setenv system popen fork exit f?open f?read f?write f?printf f?puts
    perror unlink socket connect bind listen send sendto recv recvfrom getaddrinfo""".split()))

INCLUDE = re.compile(r'\s*#\s*(?:include\w*|import)\s*(?:(["<])(.+?)[">])?')
COMMENT_OR_LITERAL = re.compile(
    r'''//.*|/\*[\s\S]*?\*/|R"(\w*)\([\s\S]*?\)\1"|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])\'''')
VARIABLE = re.compile(r'[\w:]+[\w:\s*&]*[\s*&](?!operator)[\w:]+(\[.*\])?\s*(=|\{|;|\([\d"])')
NO_VARIABLE = re.compile(r"(namespace|using|typedef|template|class|struct|union|enum|concept)\b")
CONSTANT = re.compile(r"\bconstexpr\b|\bconst\b[^*]*$")


def code_lines(path):
    """Each line's number, its text, and the same without comments and with literals emptied."""
    def emptied(match):
        return ("" if match[0].startswith("/") else '""') + "\n" * match[0].count("\n")

    text = path.read_text()
    pairs = zip(text.split("\n"), COMMENT_OR_LITERAL.sub(emptied, text).split("\n"))
    return [(number, *pair) for number, pair in enumerate(pairs, 1)]


def included_by(root, path, line):
    """The name that a line includes, and its path from the root if it is one of ours."""
    quote, name = INCLUDE.match(line).groups()
    if name is None:
        return "a macro", None
    beside = quote == '"' and (name.startswith(".") or "/" not in name)
    ours = Path(os.path.relpath((path.parent if beside else root) / name, root))
    return name, ours if quote == '"' or ours.parts[0] in LAYERS + ["tests", "deploy"] else None


def sources(folder):
    return sorted(path for path in folder.rglob("*") if path.suffix in SOURCE_SUFFIXES)


def layering_faults(root):
    for rank, layer in enumerate(LAYERS):
        higher = "|".join(LAYERS[rank + 1:] + ["tests"])
        upward = re.compile(rf"\b({higher})::|\b(?:bacos::|namespace )({higher})\b")
        for path in sources(root / layer):
            for number, line, code in code_lines(path):
                place = f"{path.relative_to(root)}:{number}"
                if INCLUDE.match(code):
                    name, ours = included_by(root, path, line)
                    if name == "a macro":
                        yield f"{place}: an include must name its file"
                    elif ours and ours.parts[0] not in LAYERS[:rank + 1]:
                        yield f"{place}: {layer}/ may not include {ours.parts[0]}/"
                elif used := upward.search(code):
                    yield f"{place}: {layer}/ may not use {used[1] or used[2]}/"


def impure_base_names(root):
    """Patterns for all that base/files.h declares, and for any other function that takes a path."""
    for path in sources(root / "base"):
        if path.name not in MOSTLY_PURE_BASE | {"files.h"}:
            continue
        code = "\n".join(code for _, _, code in code_lines(path))
        if path.name == "files.h":
            yield from (rf"\b{name}\b" for name in re.findall(r"^class (\w+)", code, re.M))
        parameters = "" if path.name == "files.h" else r"[^)]*\bPath\b"
        for indent, name in re.findall(rf"^( *)\w[^(\n]* (\w+)\({parameters}", code, re.M):
            if not indent or parameters:
                yield rf"(::|\.|->){name}\(" if indent else rf"\b{name}\b"


def pure_sources(root):
    """planner/, ring/ but for its files.*, and what those include above base/."""
    found = sources(root / "planner")
    found += [path for path in sources(root / "ring") if path.stem != "files"]
    for path in found:
        for _, line, code in code_lines(path):
            ours = INCLUDE.match(code) and included_by(root, path, line)[1]
            if ours and ours.parts[0] == "classifier":
                pair = (root / ours, root / ours.with_suffix(".cpp"))
                found += [other for other in pair if other.exists() and other not in found]
    return found


def is_pure_header(name, ours):
    if ours is None:
        return name == "a macro" or PURE_LIBRARIES.fullmatch(name)
    return ours.name in MOSTLY_PURE_BASE if ours.parts[0] == "base" else ours.stem != "files"


def declares_mutable_global(code):
    lasts = re.search(r"\b(static|thread_local|extern) .*", code)
    declaration, before = lasts[0] if lasts else code, None
    while declaration != before:
        before, declaration = declaration, re.sub(r"<[^<>]*>", "", declaration)
    variable = VARIABLE.match(declaration)
    if variable and not NO_VARIABLE.match(declaration):
        return not CONSTANT.search(variable[0])
    return re.match(r"\} \w+.*;", code) is not None


def purity_faults(root):
    impure = re.compile("|".join([IMPURE_NAMES, *impure_base_names(root)]))
    for path in pure_sources(root):
        name = path.relative_to(root)
        who = "planner/" if name.parts[0] == "planner" else "what planner/ calls"
        for number, line, code in code_lines(path):
            if INCLUDE.match(code):
                header, ours = included_by(root, path, line)
                breach = None if is_pure_header(header, ours) else header
            elif declares_mutable_global(code):
                breach = "a global variable"
            else:
                breach = (found := impure.search(code)) and found[0]
            if breach:
                yield f"{name}:{number}: {who} must stay pure, but has {breach}"


def faults(root):
    return [*layering_faults(root), *purity_faults(root)]


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(__file__).resolve().parents[2])) or 0)
