"""Fails when a folder uses one that is built on it, when includes form a cycle, when a folder is
crowded, when two types share a name, or when pure code could do I/O.

It reads text as clang-format leaves it, and is meant to catch slips, not disguises.
"""
import graphlib
import os
import re
import sys
from pathlib import Path

# Each may include only those before it. The files of a top folder are listed as ".".
ROOMS = {
    "base": ". process",
    "net": ".",
    "ring": ". formats rebalance",
    "classifier": ".",
    "swift": "conf nodes telemetry load",
    "planner": "rules model steps placement plan matrix inventory advice cluster formats",
    "agent": "protocol node",
    "daemon": ("state storage observe/traffic observe mover situation decide/draft decide/rings "
               "decide/moves decide act loop"),
    "experiments": ".",
    "setup": ". cluster",
    "api": "documents pages server client",
    "cli": "core ring remote cluster plan advise experiments setup .",
}
LAYERS = list(ROOMS)
FOLDERS = [Path(layer, room) for layer, rooms in ROOMS.items() for room in rooms.split()]
MAX_FILES_IN_A_FOLDER = 30
SOURCE_SUFFIXES = {".h", ".hpp", ".inc", ".c", ".cc", ".cpp"}
# The only headers from outside that pure code may include. Add one if it only computes.
PURE_LIBRARIES = re.compile(
    r"algorithm|array|bit|bitset|cassert|cctype|charconv|cmath|compare|concepts|cstddef|cstdint|"
    r"cstring|deque|exception|functional|initializer_list|iterator|limits|list|map|memory|new|"
    r"numbers|numeric|optional|queue|random|ranges|set|span|stdexcept|string|string_view|tuple|"
    r"type_traits|unordered_(map|set)|utility|variant|vector|fmt/(core|format|ranges)\.h|"
    r"nlohmann/.*|boost/(math|date_time/gregorian)/.*|(Clp|Coin)\w+\.hpp|zlib\.h|libdeflate\.h|"
    r"arpa/inet\.h|stop_token|yaml-cpp/.*|sstream")
# These have a few functions that are not pure, which impure_base_names() finds.
MOSTLY_PURE_BASE = {"csv.h", "digest.h", "error.h", "invariant.h", "json.h", "json_fwd.h", "stop.h",
                    "text.h", "units.h", "version.h"}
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
TYPE_DEFINITION = re.compile(r"(?:struct|class|enum class) (\w+)(?: final)? (\{|: )")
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


def includes_of(root, path):
    """Each include's line number, the name that it gives, and its path if it is one of ours."""
    return [(number, *included_by(root, path, line))
            for number, line, code in code_lines(path) if INCLUDE.match(code)]


def layering_faults(root):
    for rank, layer in enumerate(LAYERS):
        higher = "|".join(LAYERS[rank + 1:] + ["tests"])
        upward = re.compile(rf"\b({higher})::|\b(?:bacos::|namespace )({higher})\b")
        for path in sources(root / layer):
            name = path.relative_to(root)
            if name.parent not in FOLDERS:
                yield f"{name}: {name.parent}/ is not in the list of folders"
                continue
            permitted = FOLDERS[:FOLDERS.index(name.parent) + 1]
            for number, header, ours in includes_of(root, path):
                if header == "a macro":
                    yield f"{name}:{number}: an include must name its file"
                elif ours and ours.parent not in permitted:
                    yield f"{name}:{number}: {name.parent}/ may not include {ours.parent}/"
            for number, _, code in code_lines(path):
                if not INCLUDE.match(code) and (used := upward.search(code)):
                    yield f"{name}:{number}: {layer}/ may not use {used[1] or used[2]}/"


def cycle_faults(root):
    """A header and its source file count as one, so two that call each other are found too."""
    uses = {}
    for path in (path for layer in LAYERS for path in sources(root / layer)):
        module = path.relative_to(root).with_suffix("")
        used = {ours.with_suffix("") for _, _, ours in includes_of(root, path) if ours}
        uses.setdefault(str(module), []).extend(sorted(map(str, used - {module})))
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        yield "these include each other: " + " -> ".join(reversed(error.args[1]))


def crowding_faults(root):
    for top in LAYERS + ["tests", "deploy"]:
        for folder, _, files in os.walk(root / top):
            if len(files) > MAX_FILES_IN_A_FOLDER and "__pycache__" not in folder:
                yield (f"{Path(folder).relative_to(root)}/ has {len(files)} files, and may have "
                       f"{MAX_FILES_IN_A_FOLDER}")


def twin_faults(root):
    """The linker would silently give both types the functions of one."""
    homes = {}
    for path in (path for top in LAYERS + ["tests"] for path in sources(root / top)):
        name, namespaces = path.relative_to(root), []
        for number, line, code in code_lines(path):
            if opened := re.fullmatch(r"namespace ?([\w:]*) \{", code):
                namespaces.append(opened[1])
            elif line.startswith("}  // namespace"):
                del namespaces[-1:]
            elif all(namespaces) and (found := TYPE_DEFINITION.match(code)):
                home = homes.setdefault("::".join([*namespaces, found[1]]), name)
                if home != name:
                    yield f"{name}:{number}: {home} has a {found[1]} in the same namespace"


def stored_form_faults(root):
    """Only code that stores may see a stored form, so that none is published by accident."""
    for path in (path for layer in LAYERS for path in sources(root / layer)):
        name = path.relative_to(root)
        if path.suffix == ".cpp" and name.parts[0] not in ("api", "cli"):
            continue
        for number, _, ours in includes_of(root, path):
            if ours and ours.name.startswith("stored_"):
                yield f"{name}:{number}: no header, and nothing in api/ or cli/, may include {ours}"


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
    if ours.parts[0] == "base":
        return ours.name in MOSTLY_PURE_BASE
    return ours.parts[0] not in ("net", "swift") and ours.stem != "files"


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


def decision_faults(root):
    """Deciding reaches neither the world nor the stores, and only the controller has the ledger."""
    impure = re.compile("|".join([IMPURE_NAMES, *impure_base_names(root),
                                  r"\b(Clock|Cluster|Store|Coordinator|const_cast)\b"]))
    for path in sources(root / "daemon"):
        name = path.relative_to(root)
        for number, _, code in code_lines(path):
            if name.parts[1] in ("situation", "decide") and (found := impure.search(code)):
                yield f"{name}:{number}: deciding must stay pure, but has {found[0]}"
            if re.search(r"\bLedger\b", code) and path.stem not in ("ledger", "controller"):
                yield f"{name}:{number}: only the controller may commit"


def faults(root):
    return [*layering_faults(root), *cycle_faults(root), *crowding_faults(root),
            *twin_faults(root), *stored_form_faults(root), *purity_faults(root),
            *decision_faults(root)]


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(__file__).resolve().parents[2])) or 0)
